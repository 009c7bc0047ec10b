// The board as a page of its own, which talks to the server over HTTP.

async function post(name, body) {
  const headers = { "Content-Type": "application/json" };
  let answer;
  try {
    const response = await fetch(`api/${name}`, {
      method: "POST",
      headers,
      body: JSON.stringify(body),
    });
    answer = await response.json();
  } catch {
    throw new Error("jzero does not answer. Start it again, and this game can go on.");
  }
  if (answer.error) throw new Error(answer.error);
  return answer;
}

/** A game belongs to its tab, and the theme to the browser. A browser may refuse to keep either. */
const memory = {
  place: (key) => (key === "game" ? sessionStorage : localStorage),
  read(key) {
    try {
      return JSON.parse(this.place(key).getItem(key));
    } catch {
      return null;
    }
  },
  write(key, value) {
    try {
      this.place(key).setItem(key, JSON.stringify(value));
    } catch {}
  },
};

document.body.style.margin = 0;
mount(document.body.appendChild(html("div")), post, memory);
