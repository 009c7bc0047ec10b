// The game so far: the graph of its value, its worst moves and the list of all its moves.

const GRAPH = { width: 340, height: 96, margin: 7, left: 22, leastMoves: 20 };

class History {
  constructor(game) {
    this.game = game;
    this.graph = svg("svg", {
      class: "graph",
      viewBox: `0 0 ${GRAPH.width} ${GRAPH.height}`,
      role: "img",
      "aria-label": "The value for Black through the game",
      onclick: (event) => this.seek(event),
    });
    this.mistakes = html("div", { class: "mistakes" });
    this.moves = html("div", { class: "moves" });
    this.comment = html("p", { class: "comment" });
    this.element = html(
      "section",
      { class: "card history" },
      html("h2", {}, "Who is ahead"),
      this.graph,
      this.mistakes,
      this.comment,
      this.moves,
    );
  }

  get spacing() {
    const moves = Math.max(this.game.nodes.length - 1, GRAPH.leastMoves);
    return (GRAPH.width - GRAPH.left - GRAPH.margin) / moves;
  }

  seek({ clientX }) {
    const { left, width } = this.graph.getBoundingClientRect();
    const x = ((clientX - left) / width) * GRAPH.width;
    this.go(Math.round((x - GRAPH.left) / this.spacing));
  }

  go(index) {
    this.game.act(() => this.game.go(index));
  }

  show() {
    const { nodes, cursor, shown } = this.game;
    const mistakes = this.game.mistakes();
    const marked = mistakes.map(({ index }) => index);
    this.graph.replaceChildren(...this.plot(marked));
    refill(this.mistakes, mistakes, () => mistakes.map((mistake) => this.mistake(mistake)));
    setText(this.comment, shown.comment ?? "");

    const key = [nodes.map((node) => [node.move, node.mover]), cursor, marked];
    const build = () => nodes.slice(1).map((node, i) => this.move(node, i + 1, marked));
    if (!refill(this.moves, key, build)) return;
    const current = this.moves.children[cursor - 1];
    this.moves.scrollTop = current ? current.offsetTop - this.moves.clientHeight / 2 : 0;
  }

  plot(marked) {
    const { width, height, margin, left } = GRAPH;
    const [values, middle] = [this.game.values(), height / 2];
    const x = (index) => left + this.spacing * index;
    const y = (index) => middle - (middle - margin) * values[index];
    const known = [...values.keys()].filter((index) => values[index] !== undefined);
    const area = (colour, clamp) => {
      const points = known.map((i) => [x(i), y(i)]);
      const ends = [
        [x(known.at(-1)), middle],
        [x(known[0]), middle],
      ];
      const half = { y: clamp, width, height: middle, viewBox: `0 ${clamp} ${width} ${middle}` };
      const shape = { class: `lead colour-${colour}`, points: pointList([...points, ...ends]) };
      return svg("svg", half, svg("polygon", shape));
    };
    const key = (colour, cy) =>
      svg("circle", { class: `lead colour-${colour}`, cx: left / 2, cy, r: 5 });
    return [
      key(0, left / 2),
      key(1, height - left / 2),
      ...(known.length ? [area(0, 0), area(1, middle)] : []),
      svg("path", { class: "axis", d: `M0 ${middle}H${width}` }),
      svg("polyline", { class: "curve", points: pointList(known.map((i) => [x(i), y(i)])) }),
      svg("path", { class: "cursor", d: `M${x(this.game.cursor)} 0V${height}` }),
      ...marked.map((i) => svg("path", { class: "worst", d: `M${x(i)} ${y(i) - 6}l6 6-6 6-6-6z` })),
    ];
  }

  mistake({ index, move, mover, better, fall }) {
    return html(
      "button",
      { class: "mistake", title: "Show the position before it", onclick: () => this.go(index - 1) },
      html("span", { class: "diamond" }),
      html("span", { class: "quiet" }, `${index}`),
      dot(mover),
      html("b", {}, move),
      html("span", { class: "quiet" }, `loses ${fall.toFixed(2)}; better`),
      html("b", {}, better),
    );
  }

  move({ move, mover }, index, marked) {
    const attributes = {
      class: "move",
      "aria-current": index === this.game.cursor,
      onclick: () => this.go(index),
    };
    const mark = marked.includes(index) && html("span", { class: "diamond" });
    const stone = mover !== null && dot(mover);
    return html(
      "button",
      attributes,
      html("span", { class: "quiet" }, `${index}`),
      stone,
      move,
      mark,
    );
  }
}
