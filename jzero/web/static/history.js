// The game so far: the graph of its value, its worst moves, its moves and its variations.

const GRAPH = { width: 340, height: 96, margin: 7, left: 22, leastMoves: 20 };

/** A line is named by its length, and by where it last leaves another. */
function lineName(tree, end) {
  const path = tree.path(end);
  const moves = path.filter(({ properties }) => properties.B || properties.W);
  const fork = moves.findLastIndex((node) => node.parent.children[0] !== node);
  const length = `${moves.length} move${moves.length === 1 ? "" : "s"}`;
  if (end.children.length) return `This one, after ${length}`;
  if (fork < 0) return `${tree.isMain(end) ? "The game" : "A variation"}, ${length}`;
  const { move } = moves[fork]; // which is unknown until its line has been shown
  return `From move ${fork + 1}${move ? ` (${move})` : ""}, ${length}`;
}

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
    this.lines = new Menu("Variation", (index) => {
      const end = this.ends[index];
      game.act(() => game.tree === this.tree && game.show(end));
    });
    this.analysis = html("div", {}, html("h2", {}, "Who is ahead"), this.graph, this.mistakes);
    const parts = [this.analysis, this.comment, this.moves, this.lines.element];
    this.element = html("section", { class: "card history" }, parts);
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
    const { nodes, cursor, shown, overlay } = this.game;
    const mistakes = overlay === "off" ? [] : this.game.mistakes();
    const marked = mistakes.map(({ index }) => index);
    this.analysis.hidden = overlay === "off" || this.game.layout.alone;
    this.element.hidden = overlay === "off" && !this.game.tree.root.children.length;
    this.graph.replaceChildren(...(overlay === "off" ? [] : this.plot(marked)));
    refill(this.mistakes, mistakes, () => mistakes.map((mistake) => this.mistake(mistake)));
    const { GC = [], C = [] } = shown.properties;
    setText(this.comment, [...GC, ...C].join("\n"));
    this.showLines();

    const listed = nodes.map((node) => [node.move, node.mover, node.parent?.children.length]);
    const key = [listed, cursor, marked];
    const build = () => nodes.slice(1).map((node, i) => this.move(node, i + 1, marked));
    if (!refill(this.moves, key, build)) return;
    const current = this.moves.children[cursor - 1];
    this.moves.scrollTop = current ? current.offsetTop - this.moves.clientHeight / 2 : 0;
  }

  /** The tree changes only when the line's end does. */
  showLines() {
    const { tree, nodes } = this.game;
    const end = nodes.at(-1);
    if (end.guessed) return;
    if (end !== this.end) {
      const ends = [...new Set([...tree.ends(), end])];
      const options = ends.map((node, index) => [index, lineName(tree, node)]);
      Object.assign(this, { tree, end, ends, options });
    }
    this.lines.show(this.options, this.ends.indexOf(end));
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

  mistake({ index, ply, move, mover, better, loss }) {
    const { layout } = this.game;
    return html(
      "button",
      { class: "mistake", title: "Show the position before it", onclick: () => this.go(index - 1) },
      html("span", { class: "diamond" }),
      html("span", { class: "quiet" }, `Move ${ply}`),
      dot(mover),
      html("b", {}, called(layout, move)),
      html("span", { class: "quiet" }, `loses ${loss.toFixed(2)}; better`),
      html("b", {}, called(layout, better)),
    );
  }

  move({ move, mover, ply, parent, resigned, properties }, index, marked) {
    const forks = parent?.children.length > 1;
    const other = resigned ? "resigns" : properties.C ? "comment" : "set-up";
    const attributes = {
      class: forks ? "move fork" : "move",
      title: forks && "Another move was tried here: see Variation",
      "aria-current": index === this.game.cursor,
      onclick: () => this.go(index),
    };
    const mark = marked.includes(index) && html("span", { class: "diamond" });
    const stone = html("span", {}, mover !== null && !this.game.layout.alone && dot(mover));
    return html(
      "button",
      attributes,
      html("span", { class: "quiet" }, move && `${ply}`),
      stone,
      move ? called(this.game.layout, move) : other,
      mark,
    );
  }
}
