// The board with what surrounds it: the players, the state of play and the buttons that step.

const STEPS = [
  ["Home", "First position", "M17 6l-6 6 6 6M7 6v12", () => 0],
  ["ArrowLeft", "Previous move", "M15 6l-6 6 6 6", (cursor) => cursor - 1],
  ["ArrowRight", "Next move", "M9 6l6 6-6 6", (cursor) => cursor + 1],
  ["End", "Last position", "M7 6l6 6-6 6M17 6v12", () => Infinity],
];

const outcome = (result) => (result ? `${COLOURS[Number(result < 0)]} wins` : "A draw");

class Stage {
  constructor(game, engine) {
    Object.assign(this, { game, engine });
    const button = (text, action) => html("button", { onclick: () => game.act(action) }, text);
    this.board = new Board((action) => game.act(() => game.click(action)));
    this.picture = html("img", { class: "picture", alt: "The position" });
    this.players = [0, 1].map(() => html("div", { class: "player" }));
    this.status = html("div", { class: "status", role: "status" });
    this.progress = html("div", { class: "progress" });
    this.others = html("div", { class: "others" });
    this.note = html("p", { class: "note" });
    this.steps = STEPS.map(([, label, path, to]) => {
      const step = button(icon(path), () => game.go(to(game.cursor)));
      return fill(step, { "aria-label": label, title: label }, []);
    });
    this.undo = button("Undo", () => game.undo());
    this.back = button("Back to the game", () => game.backToMain());
    const again = button("New game", () => game.load(game.layout.game));
    this.element = html(
      "section",
      { class: "card stage" },
      html("div", { class: "players" }, this.players[0], this.status, this.players[1]),
      this.progress,
      html("div", { class: "table" }, this.board.element, this.picture),
      this.others,
      this.note,
      html(
        "div",
        { class: "buttons" },
        html("div", { class: "steps" }, this.steps),
        this.back,
        this.undo,
        again,
      ),
    );
  }

  show() {
    const { layout, shown, settings, cursor, nodes, record, modelsTurn } = this.game;
    this.board.element.toggleAttribute("hidden", !layout.width);
    if (layout.width)
      this.board.show(layout, shown, layout.clickable && !modelsTurn, settings.overlay);
    this.showPicture();
    this.showPlayers();
    this.showOthers();
    setText(this.status, this.state());
    setText(this.note, [layout.note, ...(record?.notes ?? [])].filter(Boolean).join("\n"));
    this.steps.forEach((step, i) => (step.disabled = cursor === (i < 2 ? 0 : nodes.length - 1)));
    this.undo.disabled = this.game.undoTo < 0;
    this.back.hidden = !this.game.main;

    const { job } = this.engine;
    const busy = job?.node === shown && !job.move;
    this.progress.classList.toggle("busy", busy);
    this.progress.style.setProperty(
      "--share",
      busy ? (job.seconds ? job.elapsed / job.seconds : 1) : 0,
    );
  }

  state() {
    const { shown, cursor, record, settings, modelsTurn } = this.game;
    const { result, turn, legal, move, mover } = shown;
    if (result !== null) return outcome(result);
    if (modelsTurn) return `${COLOURS[turn]} is thinking`;
    if (shown.recorded && cursor === record.moves && record.result !== null) {
      return outcome(record.result) + (record.resigned ? " by resignation" : "");
    }
    if (Object.values(legal).join() === "pass") return `${COLOURS[turn]} must pass`;
    const next =
      settings.you === COLOURS[turn].toLowerCase() ? "Your move" : `${COLOURS[turn]} to move`;
    const before = { pass: "passed", swap: "swapped" }[move];
    return before ? `${COLOURS[mover]} ${before}. ${next}` : next;
  }

  showPlayers() {
    const { layout, shown, record } = this.game;
    this.game.players().forEach((player, colour) => {
      const name = player ?? record?.names[colour];
      const stones = layout.scored && [...shown.stones].filter((x) => STONES[x] === colour).length;
      this.players[colour].classList.toggle(
        "on-turn",
        shown.result === null && shown.turn === colour,
      );
      refill(this.players[colour], [name, stones], () => [
        dot(colour),
        html("span", { class: "name", title: name }, name || COLOURS[colour]),
        layout.scored && html("b", {}, `${stones}`),
      ]);
    });
  }

  /** Buttons for the moves that are no cell: a pass, a swap, or all of a game with no grid. */
  showOthers() {
    const { game } = this;
    const { legal, stones } = game.shown;
    const moves = Object.entries(legal)
      .map(([action, name]) => [Number(action), name])
      .filter(([action]) => cellOf(game.layout, stones, action) < 0);
    const disabled = game.modelsTurn;
    const button = ([action, name]) =>
      html("button", { disabled, onclick: () => game.act(() => game.click(action)) }, name);
    this.others.classList.toggle("few", game.layout.clickable);
    refill(this.others, [moves, disabled], () => moves.map(button));
  }

  /** A game that draws itself is shown as an image, in which no script can run. */
  async showPicture() {
    const { layout, shown, cursor } = this.game;
    this.picture.hidden = !layout.pictured;
    if (!layout.pictured || shown.guessed || this.pictured === shown) return;
    this.pictured = shown;
    const { url } = await this.game.request("picture", this.game.line(cursor)).catch(() => ({}));
    if (url && this.pictured === shown) this.picture.src = url;
  }
}
