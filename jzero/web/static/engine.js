// Decides what the model thinks about. A search runs only while the page asks for its next update,
// so a click or a closed tab ends it, and a notebook needs no thread.

const GLANCE_SECONDS = 0.15; // for each position that the graph lacks
const LEAST_SECONDS = 0.01;
const MOVE_MILLISECONDS = 300; // instant moves still come slowly enough to follow

class Engine {
  constructor(game) {
    this.game = game;
    this.tab = Math.random().toString(36).slice(2);
    this.jobs = 0;
    this.job = null; // the search under way
    this.running = false;
  }

  /** The position shown comes first, and then the gaps in the graph. */
  wanted() {
    const { nodes, shown, settings, error } = this.game;
    if (error || !shown || shown.guessed) return null;
    const { seconds, checkpoint } = settings;
    const finished = (node) => node.result !== null || node.analysis?.done;
    const stale = shown.analysis?.seconds !== seconds && shown.result === null;
    if (!finished(shown) || stale) return { node: shown, seconds, checkpoint };
    if (this.game.modelsTurn) return { node: shown, move: true };
    const node = nodes.find((n) => !finished(n) && !(n.analysis && n.analysis.seconds === seconds));
    return node && { node, seconds: Math.min(seconds ?? Infinity, GLANCE_SECONDS), checkpoint };
  }

  stillWants(job) {
    const now = this.wanted();
    return ["node", "seconds", "checkpoint", "move"].every((key) => now?.[key] === job[key]);
  }

  async wake() {
    if (this.running) return;
    this.running = true;
    for (let job; (job = this.job = this.wanted());) {
      try {
        await (job.move ? this.move(job) : this.search(job));
      } catch (error) {
        this.game.error = error.message;
      }
    }
    this.running = false;
    if (this.worked) {
      this.worked = false;
      this.game.onchange();
    }
  }

  async search(job) {
    const { game } = this;
    const { node, seconds, checkpoint } = job;
    const ask = {
      ...game.line(game.nodes.indexOf(node)),
      tab: this.tab,
      job: ++this.jobs,
      checkpoint,
    };
    this.worked = true;
    node.began = performance.now();
    job.elapsed = 0;
    game.onchange();
    for (let first = null, done = false; !done && this.stillWants(job);) {
      // If other tabs have crowded this search out, the server starts it again with the time left.
      const left = seconds && Math.max(seconds - job.elapsed, LEAST_SECONDS);
      const update = await game.request("think", { ...ask, seconds: left });
      if (checkpoint !== game.settings.checkpoint) return;
      first ??= performance.now();
      job.elapsed = (performance.now() - first) / 1000;
      node.analysis = { ...update, seconds };
      done = update.done;
      game.onchange();
    }
  }

  async move(job) {
    const wait = job.node.began + MOVE_MILLISECONDS - performance.now();
    if (wait > 0) await new Promise((resolve) => setTimeout(resolve, wait));
    this.worked = true;
    await this.game.change(
      () => this.stillWants(job) && this.game.play(job.node.analysis.moves[0].action),
    );
  }
}
