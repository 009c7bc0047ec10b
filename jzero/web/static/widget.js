// The board as an anywidget, which talks to the kernel in custom messages.

function render({ model, el }) {
  const waiting = new Map();
  const hear = ({ id, answer }) => {
    waiting.get(id)?.(answer);
    waiting.delete(id);
  };
  const request = async (name, body) => {
    const id = Math.random().toString(36).slice(2); // every view of the widget hears every answer
    const answer = await new Promise((resolve) => {
      waiting.set(id, resolve);
      model.send({ id, name, body });
    });
    if (answer.error) throw new Error(answer.error);
    return answer;
  };
  model.on("msg:custom", hear);
  // Without this attribute JupyterLab keeps keys for itself.
  const host = el.appendChild(html("div", { "data-lm-suppress-shortcuts": true }));
  const mounted = mount(host, request);
  return () => {
    model.off("msg:custom", hear);
    mounted.then((close) => close?.());
  };
}

export default { render };
