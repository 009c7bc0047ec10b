// The board, as SVG. Its cells are built once for each game; stones and marks lie over them.

const STEP = 100; // between the centres of neighbouring cells
const RISE = (STEP * Math.sqrt(3)) / 2; // between rows of hexagons
const LARGEST_CELL = 110; // pixels
const NARROW = 480; // pixels
const STONE_RADIUS = { hex: 40, squares: 41, lines: 46, drop: 41 };

const pointList = (points) => points.map((p) => p.map((x) => x.toFixed(1))).join(" ");

/** On a narrow screen a Hex board stands `upright` on a corner, which makes its cells larger. */
function centreAt({ shape, upright }, row, column) {
  if (shape !== "hex") return [STEP * column, STEP * row];
  if (upright) return [(STEP * (column - row)) / 2, RISE * (column + row)];
  return [STEP * (column + row / 2), RISE * row];
}

const centreOf = (layout, cell) =>
  centreAt(layout, Math.floor(cell / layout.width), cell % layout.width);

function outline(layout, cell, scale = 1) {
  const [x, y] = centreOf(layout, cell);
  const sides = layout.shape === "hex" ? 6 : 4;
  const radius = (scale * STEP) / 2 / Math.cos(Math.PI / sides);
  const angles = Array.from({ length: sides }, (_, i) => (Math.PI * (2 * i + 1)) / sides);
  return pointList(angles.map((a) => [x + radius * Math.cos(a), y + radius * Math.sin(a)]));
}

/** The four edges, each in the colour of the player who must reach it. */
function hexGround(layout) {
  const [low, high, middle] = [-1.3, layout.width + 0.3, (layout.width - 1) / 2];
  const cut = 0.7; // off the two sharp corners
  const sides = [
    [
      [low + cut / 2, low + cut / 2],
      [low, low + cut],
      [low, high],
    ],
    [
      [low, high],
      [high - cut, high],
      [high - cut / 2, high - cut / 2],
    ],
    [
      [high - cut / 2, high - cut / 2],
      [high, high - cut],
      [high, low],
    ],
    [
      [high, low],
      [low + cut, low],
      [low + cut / 2, low + cut / 2],
    ],
  ];
  const colour = (side) => (side + layout.black_across) % 2;
  const edges = sides.map((side, i) => {
    const points = pointList([...side, [middle, middle]].map((p) => centreAt(layout, ...p)));
    return svg("polygon", { class: `edge colour-${colour(i)}`, points });
  });
  const labels = [-0.97, layout.width - 0.03].flatMap((away) => [
    ...layout.columns.map((name, c) => label(centreAt(layout, away, c), name, `on-${colour(0)}`)),
    ...layout.rows.map((name, r) => label(centreAt(layout, r, away), name, `on-${colour(1)}`)),
  ]);
  const corners = sides.flat().map((p) => centreAt(layout, ...p));
  const extent = (pick) => [0, 1].map((axis) => pick(...corners.map((corner) => corner[axis])));
  const [[left, top], [right, bottom]] = [extent(Math.min), extent(Math.max)];
  const box = [left - 4, top - 4, right - left + 8, bottom - top + 8];
  return { parts: [...edges, ...labels], box };
}

function squareGround(layout) {
  const { shape, height, width, rows, columns } = layout;
  const [right, bottom] = centreAt(layout, height - 1, width - 1);
  const margin = (names) => (names.some(Boolean) ? 108 : 68);
  const [across, down] = [margin(rows), margin(columns)];
  const box = [-across, -down, right + 2 * across, bottom + 2 * down];
  const parts = [
    svg("rect", { class: "ground", x: box[0], y: box[1], width: box[2], height: box[3], rx: 22 }),
    ...[-79, bottom + 79].flatMap((y) => columns.map((name, c) => label([STEP * c, y], name))),
    ...[-79, right + 79].flatMap((x) => rows.map((name, r) => label([x, STEP * r], name))),
  ];
  if (shape === "lines") {
    const d = [
      ...rows.map((_, r) => `M0 ${STEP * r}H${right}`),
      ...columns.map((_, c) => `M${STEP * c} 0V${bottom}`),
    ];
    parts.push(svg("path", { class: "grid", d: d.join("") }), ...starPoints(width));
  }
  for (let cell = 0; shape === "drop" && cell < height * width; cell++) {
    const [cx, cy] = centreOf(layout, cell);
    parts.push(svg("circle", { class: "hole", cx, cy, r: 43 }));
  }
  return { parts, box };
}

function starPoints(size) {
  const inset = size < 13 ? 2 : 3;
  const lines = size < 9 ? [] : [inset, size - 1 - inset, ...(size % 2 ? [(size - 1) / 2] : [])];
  return lines.flatMap((row) =>
    lines.map((column) =>
      svg("circle", { class: "star", cx: STEP * column, cy: STEP * row, r: 8 }),
    ),
  );
}

function label([x, y], text, kind = "") {
  return svg("text", { class: `label ${kind}`, x, y }, text);
}

function gradient(id, light, dark) {
  const stops = [light, dark].map((colour, i) => svg("stop", { offset: i, "stop-color": colour }));
  return svg("radialGradient", { id, cx: 0.36, cy: 0.3, r: 0.75 }, stops);
}

class Board {
  constructor(onclick) {
    this.onclick = onclick;
    this.element = svg("svg", { role: "group", "aria-label": "Board" });
    this.layout = null;
    this.room = Infinity; // pixels across
  }

  build(given, upright) {
    const layout = (this.layout = { ...given, upright });
    this.given = given;
    const { parts, box } = (layout.shape === "hex" ? hexGround : squareGround)(layout);
    this.cells = Array.from({ length: layout.height * layout.width }, (_, c) => this.cell(c));
    [this.stones, this.marks, this.ghost] = [1, 2, 3].map(() => svg("g", { class: "layer" }));
    this.stones.append(...this.cells.map(() => svg("g"))); // so that a move repaints only its cells
    const paints = [gradient("black", "#5a5e68", "#101114"), gradient("white", "#fff", "#d4d4d0")];
    fill(this.element, { class: `board ${layout.shape}`, viewBox: box.join(" ") }, []);
    this.element.style.maxWidth = `${(box[2] * LARGEST_CELL) / STEP}px`;
    this.element.classList.toggle("large", layout.width > 11);
    this.element.classList.toggle("listed", !layout.clickable);
    this.element.replaceChildren(
      svg("defs", {}, paints),
      ...parts,
      ...this.cells,
      this.stones,
      this.marks,
      this.ghost,
    );
  }

  actionAt(cell) {
    return this.layout.shape === "drop" ? cell % this.layout.width : cell;
  }

  cell(cell) {
    const action = this.actionAt(cell);
    const attributes = {
      class: "cell",
      points: outline(this.layout, cell),
      role: "button",
      onclick: () => this.onclick(action),
      onkeydown: (event) => {
        if (!["Enter", " "].includes(event.key)) return;
        event.preventDefault(); // Space would scroll
        this.onclick(action);
      },
      onpointerenter: (event) => event.pointerType === "mouse" && this.point(action),
      onpointerleave: () => this.point(null),
    };
    return svg("polygon", attributes, svg("title"));
  }

  /** Shows faintly where a move would put its stone. */
  point(action) {
    this.pointed = action;
    const { stones, legal, turn } = this.node;
    const cell = this.open && action in legal ? cellOf(this.layout, stones, action) : -1;
    refill(this.ghost, [cell, turn], () => (cell < 0 ? [] : [this.stone(cell, turn, "ghost")]));
  }

  circle(cell, attributes) {
    const [cx, cy] = centreOf(this.layout, cell);
    return svg("circle", { cx, cy, r: STONE_RADIUS[this.layout.shape], ...attributes });
  }

  stone(cell, colour, kind = "stone") {
    return this.circle(cell, { class: `${kind} colour-${colour}`, "data-cell": cell });
  }

  /** `open` is whether a click would move, and `hint` is an action to point out. */
  show(layout, node, open, overlay, hint) {
    const upright = this.room < NARROW;
    if (layout !== this.given || upright !== this.layout.upright) this.build(layout, upright);
    Object.assign(this, { node, open });
    const found = new Map(overlay === "off" ? [] : node.analysis?.moves.map((m) => [m.action, m]));
    this.cells.forEach((element, cell) => this.describe(element, cell, found));
    [...node.stones].forEach((stone, cell) =>
      refill(this.stones.children[cell], stone, () =>
        stone in STONES ? [this.stone(cell, STONES[stone])] : [],
      ),
    );
    const overlaid = found.size ? overlayMarks(this, node, overlay) : [];
    const hinted = hint === undefined ? -1 : cellOf(layout, node.stones, hint);
    const ring = hinted < 0 ? [] : [this.circle(hinted, { class: "hint", "data-cell": hinted })];
    this.marks.replaceChildren(...this.signs(node), ...overlaid, ...ring);
    this.point(this.pointed);
  }

  describe(element, cell, found) {
    const action = this.actionAt(cell);
    const { legal, stones } = this.node;
    const name = legal[action];
    const playable = this.open && name !== undefined;
    element.classList.toggle("playable", playable);
    const attributes = {
      "aria-label": name ?? { X: "Black stone", O: "White stone" }[stones[cell]] ?? "Empty",
      tabindex: playable && cellOf(this.layout, stones, action) === cell ? 0 : -1,
    };
    fill(element, attributes, []);
    setText(element.firstChild, found.has(action) ? summary(found.get(action)) : (name ?? ""));
  }

  /** The stones that won, the last move, and the legal ones where the rules leave them unclear. */
  signs({ stones, last, legal, winning }) {
    const parts = winning.map((cell) => this.circle(cell, { class: "winning", "data-cell": cell }));
    if (last >= 0)
      parts.push(this.circle(last, { class: `last on-${STONES[stones[last]]}`, r: 12 }));
    if (this.layout.shape === "squares" && this.open) {
      const cells = Object.keys(legal)
        .map(Number)
        .filter((action) => action < stones.length);
      parts.push(...cells.map((cell) => this.circle(cell, { class: "legal", r: 8 })));
    }
    return parts;
  }
}
