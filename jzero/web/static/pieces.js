// Games in which a piece moves: click it, and then its target.

const MOST_ARROWS = 5;

/** The move that the user is making, one click at a time. */
class Hand {
  constructor(play) {
    this.play = play;
    this.node = null;
  }

  /** Another position empties the hand. */
  follow(node) {
    if (node !== this.node) Object.assign(this, { node, source: -1, choices: [] });
  }

  /** The actions of the piece in hand that end on a cell. A promotion has several. */
  movesTo(cell) {
    const paths = Object.entries(this.node.paths ?? {});
    const fitting = paths.filter(([, [from, to]]) => from === this.source && to === cell);
    return fitting.map(([action]) => Number(action));
  }

  canLift(cell) {
    return Object.values(this.node.paths ?? {}).some(([from]) => from === cell);
  }

  click(cell) {
    const actions = this.movesTo(cell);
    this.choices = actions.length > 1 ? actions : [];
    if (actions.length === 1) this.play(actions[0]);
    if (!actions.length) this.source = cell !== this.source && this.canLift(cell) ? cell : -1;
  }

  marks(board) {
    if (this.source < 0) return [];
    const targets = [...board.cells.keys()].filter((cell) => this.movesTo(cell).length);
    return [
      svg("polygon", { class: "lifted", points: outline(board.layout, this.source, 0.92) }),
      ...targets.map((cell) => board.circle(cell, { class: "target", "data-cell": cell, r: 15 })),
    ];
  }
}

function arrow(board, action, attributes) {
  const path = board.node.paths?.[action];
  if (!path) return [];
  const [[x, y], [toX, toY]] = path.map((cell) => centreOf(board.layout, cell));
  const end = Math.hypot(toX - x, toY - y);
  const half = [
    [22, 8],
    [end - 34, 8],
    [end - 34, 22],
  ];
  const points = pointList([...half, [end, 0], ...half.map(([a, b]) => [a, -b]).reverse()]);
  const degrees = (Math.atan2(toY - y, toX - x) * 180) / Math.PI;
  const transform = `translate(${x} ${y}) rotate(${degrees})`;
  return [svg("polygon", { ...attributes, points, transform })];
}

/** Several moves can share a cell, so an overlay is arrows, with the best on top. */
function arrowMarks(board, { analysis }, overlay) {
  const moves = analysis.moves.slice(0, overlay === "line" ? 1 : MOST_ARROWS);
  const most = Math.max(...moves.map((move) => move.prior));
  const strength = ({ value, prior, q }) => ({ prior: prior / most, q })[overlay] ?? value;
  const arrows = moves.flatMap((move, rank) =>
    arrow(board, move.action, { class: rank ? "tile" : "tile chosen", fill: shade(strength(move)) }),
  );
  return arrows.reverse();
}
