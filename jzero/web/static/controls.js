// The settings, and the table of what the model thinks.

const SIDES = { black: "Black", white: "White", both: "Both", neither: "Watch" };
const SECONDS = [0.1, 0.3, 1, 3, 10, 30, 60];
const CANDIDATES = 5;

/** A row of buttons, one for each value of a setting. */
class Choice {
  constructor(game, name, label, options) {
    Object.assign(this, { game, name });
    this.buttons = Object.entries(options).map(([value, text]) =>
      html("button", { value, onclick: () => game.act(() => game.set(name, value)) }, text),
    );
    this.element = html(
      "div",
      { class: "choice", role: "group", "aria-label": label },
      this.buttons,
    );
  }

  show() {
    for (const button of this.buttons) {
      button.setAttribute("aria-pressed", button.value === this.game.settings[this.name]);
    }
  }
}

/** A labelled list, which is hidden while it offers no choice. */
class Menu {
  constructor(label, choose) {
    const onchange = () => {
      choose(JSON.parse(this.select.value));
      this.select.shownKey = null; // the choice may be refused
      if (this.byPointer) this.element.closest(".app").focus(); // the arrow keys step again
    };
    const onpointerdown = () => (this.byPointer = true);
    const onkeydown = () => (this.byPointer = false);
    this.select = html("select", { "aria-label": label, onchange, onpointerdown, onkeydown });
    this.element = html("label", { class: "field" }, html("span", {}, label), this.select);
  }

  /** `options` holds pairs of a value and its text. */
  show(options, chosen) {
    this.element.hidden = options.length < 2;
    refill(this.select, [options, chosen], () =>
      options.map(([value, text]) =>
        html("option", { value: JSON.stringify(value), selected: value === chosen }, text),
      ),
    );
  }
}

class Settings {
  constructor(game) {
    this.game = game;
    const setter = (name) => (value) => game.act(() => game.set(name, value));
    this.side = new Choice(game, "you", "You play", SIDES);
    this.time = new Menu("Thinking time", setter("seconds"));
    this.checkpoint = new Menu("Checkpoint", setter("checkpoint"));
    this.board = new Menu("Board", (name) => game.act(() => game.load(name)));
    this.number = new Menu("Game in the file", (n) => game.act(() => game.open(game.file, n)));
    const menus = [this.time, this.checkpoint, this.board, this.number].map((menu) => menu.element);
    this.element = html(
      "section",
      { class: "card settings" },
      html("div", { class: "field whole" }, html("span", {}, "You play"), this.side.element),
      menus,
    );
  }

  times() {
    const { searches, network, seconds, budget } = this.game.hello;
    if (!searches) return [];
    const timed = [...new Set([...SECONDS, seconds ?? 1])].sort((a, b) => a - b);
    return [
      ...(budget ? [[null, budget]] : []),
      ...(network ? [[0, "No search"]] : []),
      ...timed.map((s) => [s, `${s} second${s === 1 ? "" : "s"}`]),
    ];
  }

  show() {
    const { hello, settings, layout, file, record } = this.game;
    const saved = hello.checkpoints.map((name) => [name, `Iteration ${Number(name)}`]);
    const boards = [...new Set([...hello.games, layout.game])];
    this.side.show();
    this.time.show(this.times(), settings.seconds);
    this.checkpoint.show([[null, "Latest"], ...saved.reverse()], settings.checkpoint);
    this.board.show(
      boards.map((name) => [name, name]),
      layout.game,
    );
    const numbers = Array.from({ length: file ? record.games : 0 }, (_, i) => [i + 1, `${i + 1}`]);
    this.number.show(numbers, file?.number);
  }
}

class Thoughts {
  constructor(game, board) {
    this.game = game;
    const { q, ...withoutQ } = OVERLAYS;
    const hasQ = game.hello.q_head;
    this.overlay = new Choice(game, "overlay", "Overlay", hasQ ? OVERLAYS : withoutQ);
    const columns = ["Move", "Value", "Visits", "Prior", ...(hasQ ? ["Q head"] : [])];
    this.rows = Array.from({ length: CANDIDATES }, (_, rank) => {
      const action = () => game.shown.analysis?.moves[rank]?.action;
      const events = {
        onclick: () => game.act(game.click.bind(game, action())),
        onpointerenter: () => board.layout && board.point(action()),
        onpointerleave: () => board.layout && board.point(null),
      };
      return html(
        "tr",
        events,
        columns.map(() => html("td")),
      );
    });
    this.verdict = html("div", { class: "verdict" });
    this.line = html("p", { class: "line" });
    const head = html(
      "tr",
      {},
      columns.map((name) => html("th", {}, name)),
    );
    const table = html("table", {}, html("thead", {}, head), html("tbody", {}, this.rows));
    this.body = html("div", {}, this.verdict, table, this.line);
    this.element = html("section", { class: "card thoughts" }, this.overlay.element, this.body);
  }

  show() {
    const { analysis, turn, result } = this.game.shown;
    this.overlay.show();
    this.body.hidden = this.game.settings.overlay === "off" || result !== null;
    const { value, proof, simulations, moves = [], line = [] } = analysis ?? {};
    refill(this.verdict, [value, proof, simulations, turn], () => [
      html("b", { class: proof ? "proof" : null }, proof ?? signed(value)),
      html("span", {}, `for ${COLOURS[turn]}${proof ? ", proven" : ""}`),
      analysis
        ? html(
            "span",
            { class: "quiet" },
            simulations > 1 ? `${count(simulations)} simulations` : "",
          )
        : html("span", { class: "quiet late" }, "preparing the search…"),
    ]);
    this.rows.forEach((row, rank) => {
      const m = moves[rank];
      const texts = m && [
        m.move,
        m.proof ?? signed(m.value),
        count(m.visits),
        percent(m.prior),
        signed(m.q),
      ];
      [...row.children].forEach((cell, i) => setText(cell, texts?.[i] ?? "\u00a0"));
    });
    refill(this.line, line, () => [
      html("span", { class: "quiet" }, line.length ? "Expects" : ""),
      line.map(({ move, colour }) => html("span", {}, dot(colour), move)),
    ]);
  }
}
