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

/** One of the browser's stores, as JSON. A browser may refuse it, and the board does without. */
function store(name) {
  const attempt = (use) => {
    try {
      return use(window[name]);
    } catch {
      return null;
    }
  };
  return {
    keys: () => attempt((place) => Object.keys(place)),
    read: (key) => attempt((place) => JSON.parse(place.getItem(key))),
    write: (key, value) => attempt((place) => place.setItem(key, JSON.stringify(value))),
    remove: (key) => attempt((place) => place.removeItem(key)),
  };
}

const memory = { tab: store("sessionStorage"), browser: store("localStorage") };
document.body.style.margin = 0;
mount(document.body.appendChild(html("div")), post, memory);
