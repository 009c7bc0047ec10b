// The game in one tab. The page owns it and sends its moves with every request, so tabs are
// independent and the server holds nothing that could be lost.

const MISTAKE = 0.3; // the least fall in value, on a scale from -1 to 1, that is marked
const MOST_MISTAKES = 4;

/** The cell that an action fills, or -1. */
function cellOf(layout, stones, action) {
  if (!layout.clickable) return -1;
  if (layout.shape !== "drop") return action < layout.height * layout.width ? action : -1;
  for (let cell = action + layout.width * (layout.height - 1); cell >= 0; cell -= layout.width) {
    if (stones[cell] === ".") return cell;
  }
  return -1;
}

class Game {
  constructor(request, hello) {
    this.request = request;
    this.hello = hello;
    this.settings = {
      you: hello.color,
      seconds: hello.seconds,
      checkpoint: null,
      overlay: "visits",
    };
    this.layout = null;
    this.nodes = []; // the positions from the start, each with the step that led to it
    this.cursor = 0; // the position that is shown
    this.main = null; // the line that was left to try a variation, and where
    this.record = null; // the game that was opened
    this.file = null; // its source, which may hold other games
    this.error = "";
    this.onchange = () => {};
    this.queue = Promise.resolve();
  }

  get shown() {
    return this.nodes[this.cursor];
  }

  /** Whether the model is to move in the position shown. It waits while you look back. */
  get modelsTurn() {
    const { turn, result } = this.shown;
    const yours = ["both", COLOURS[turn].toLowerCase()].includes(this.settings.you);
    return !yours && result === null && this.cursor === this.nodes.length - 1;
  }

  /** The game up to a position, as the server takes it. */
  line(index = this.nodes.length - 1) {
    const moves = this.nodes.slice(1, index + 1);
    const steps = moves.filter((node) => !node.recorded).map((node) => node.step);
    const [game, sgf] = [this.layout.game, this.record?.sgf ?? ""];
    return { game, sgf, kept: moves.length - steps.length, steps };
  }

  /** Runs changes one after another. One that fails shows its cause. */
  change(action) {
    this.queue = this.queue
      .then(action)
      .catch((error) => (this.error = error.message))
      .then(() => this.onchange());
    return this.queue;
  }

  /** A change that the user asked for, which also dismisses the last error. */
  act(action) {
    return this.change(() => {
      this.error = "";
      return action();
    });
  }

  /** With only a game's name it starts a new game. */
  async load(game, record = null, kept = 0, steps = []) {
    const line = { game, sgf: record?.sgf ?? "", kept, steps, known: 0 };
    const { layout, positions: nodes } = await this.request("positions", line);
    Object.assign(this, {
      layout,
      nodes,
      record,
      cursor: nodes.length - 1,
      main: null,
      file: null,
    });
  }

  async open(file, number = 1) {
    const record = await this.request("read", { ...file, number, game: this.layout.game });
    await this.load(record.game, record, record.moves);
    this.file = { ...file, number };
    this.settings.you = "both";
  }

  /** The players' names, or null where the record's stands. */
  players() {
    const { you } = this.settings;
    if (you === "both") return [null, null];
    return ["black", "white"].map((colour) => (colour === you ? "You" : this.hello.model));
  }

  /** Shows the stone at once, and then the position that the server makes of the move. */
  async play(action) {
    const { nodes, cursor, main, shown } = this;
    if (nodes[cursor + 1]?.step === action) return this.go(cursor + 1);
    if (cursor < nodes.length - 1 && !main) this.main = { nodes, cursor };
    this.nodes = [...nodes.slice(0, cursor + 1), this.guess(shown, action)];
    this.cursor += 1;
    this.onchange();
    try {
      const { positions } = await this.request("positions", { ...this.line(), known: cursor + 1 });
      this.nodes[cursor + 1] = positions[0];
    } catch (error) {
      Object.assign(this, { nodes, cursor, main });
      throw error;
    }
  }

  guess({ stones, turn, legal }, step) {
    const last = cellOf(this.layout, stones, step);
    if (last >= 0) stones = stones.slice(0, last) + "XO"[turn] + stones.slice(last + 1);
    const move = { step, move: legal[step], mover: turn, last, stones };
    return { ...move, turn: 1 - turn, legal: {}, result: null, guessed: true };
  }

  click(action) {
    if (action in this.shown.legal && !this.modelsTurn) return this.play(action);
  }

  go(index) {
    this.cursor = Math.max(0, Math.min(index, this.nodes.length - 1));
  }

  /** The position that undoing leads to: the one before your last move. -1 if there is none. */
  get undoTo() {
    const you = ["black", "white"].indexOf(this.settings.you);
    return this.nodes.findLastIndex((n, i) => i < this.cursor && (you < 0 || n.turn === you));
  }

  undo() {
    const index = this.undoTo;
    if (index < 0) return;
    if (this.settings.you === "neither") this.settings.you = "both"; // or it would move again
    if (!this.main && (this.record || this.cursor < this.nodes.length - 1)) {
      this.main = { nodes: this.nodes, cursor: index };
    }
    this.nodes = this.nodes.slice(0, index + 1);
    this.cursor = index;
  }

  backToMain() {
    Object.assign(this, this.main, { main: null });
  }

  set(name, value) {
    this.settings[name] = value;
    if (name !== "checkpoint") return;
    for (const node of [...this.nodes, ...(this.main?.nodes ?? [])]) delete node.analysis;
  }

  /** Each position's value for Black, or undefined while it is unknown. */
  values() {
    return this.nodes.map(
      ({ result, analysis, turn }) => result ?? (analysis && analysis.value * (1 - 2 * turn)),
    );
  }

  /** The moves that lost their player most, in the order they were played. */
  mistakes() {
    const values = this.values();
    const moves = this.nodes.slice(1).map(({ step, move, mover }, i) => {
      const best = this.nodes[i].analysis?.moves[0];
      const fall = (values[i] - values[i + 1]) * (1 - 2 * mover);
      const blamed = best && best.move !== move && step in this.nodes[i].legal;
      return { index: i + 1, move, mover, better: best?.move, fall: blamed ? fall : 0 };
    });
    const worst = moves.filter((m) => m.fall >= MISTAKE).sort((a, b) => b.fall - a.fall);
    return worst.slice(0, MOST_MISTAKES).sort((a, b) => a.index - b.index);
  }
}
