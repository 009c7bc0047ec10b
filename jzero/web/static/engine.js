// Decides what the model thinks about. A search runs only while the page asks for its next update,
// so a click or a closed tab ends it, and a notebook needs no thread.

const GLANCE_SECONDS = 0.15; // for each position that the graph lacks
const LEAST_SECONDS = 0.01;
const MOVE_MILLISECONDS = 300; // instant moves still come slowly enough to follow

/** What the server needs of a search in order to judge the moves before and after it. */
const opinion = ({ result, analysis }) =>
  result === null ? [analysis.value, analysis.moves[0].action, analysis.moves[0].value] : null;

const opinionsAround = (node) => JSON.stringify([opinion(node.parent), opinion(node)]);

class Engine {
  constructor(game) {
    this.game = game;
    this.tab = Math.random().toString(36).slice(2);
    this.jobs = 0;
    this.job = null; // the work under way; its `task` is one of the methods below
    this.running = false;
  }

  /**
   * The position shown comes first, then the gaps in the graph, and then the moves' marks. Your own
   * position is searched even with no analysis shown, which has a hint and the answer ready sooner.
   */
  wanted() {
    const { nodes, shown, settings, error, loading, modelsTurn, weakened, overlay } = this.game;
    if (error || loading || shown.guessed) return null;
    const { seconds, checkpoint } = settings;
    const move = { task: "move", node: shown, level: weakened ? settings.level : null, checkpoint };
    if (modelsTurn && weakened && overlay === "off") return move;

    const search = { task: "search", checkpoint };
    const finished = (node) => node.result !== null || node.analysis?.done;
    const stale = shown.analysis?.seconds !== seconds && shown.result === null;
    if (!finished(shown) || stale) return { ...search, node: shown, seconds };
    if (modelsTurn) return move;
    if (overlay === "off" || this.game.layout.alone) return null;

    const node = nodes.find((n) => !finished(n) && !(n.analysis && n.analysis.seconds === seconds));
    if (node) return { ...search, node, seconds: Math.min(seconds ?? Infinity, GLANCE_SECONDS) };
    if (!this.game.layout.reviewable) return null;
    const judged = nodes.slice(1).every((n) => n.judged?.from === opinionsAround(n));
    return judged ? null : { task: "judge", node: nodes.at(-1), checkpoint };
  }

  stillWants(job) {
    const now = this.wanted();
    return ["task", "node", "seconds", "level", "checkpoint"].every((k) => now?.[k] === job[k]);
  }

  async wake() {
    if (this.running) return;
    this.running = true;
    let worked = false;
    for (let job; (job = this.job = this.wanted()); worked = true) {
      try {
        await this[job.task](job);
      } catch (error) {
        this.game.error = error.message;
      }
    }
    this.running = false;
    if (worked) this.game.onchange();
  }

  /** Each update of a job's search, for as long as the job is wanted. */
  async *updates(job) {
    const { node, seconds = null, level = null, checkpoint } = job;
    const ask = { ...this.game.line(node), tab: this.tab, job: ++this.jobs, level, checkpoint };
    node.began = performance.now();
    job.elapsed = 0;
    this.game.onchange();
    for (let first = null, done = false; !done && this.stillWants(job);) {
      // If other tabs have crowded this search out, the server starts it again with the time left.
      const left = seconds && Math.max(seconds - job.elapsed, LEAST_SECONDS);
      const update = await this.game.request("think", { ...ask, seconds: left });
      if (checkpoint !== this.game.settings.checkpoint) return;
      first ??= performance.now();
      job.elapsed = (performance.now() - first) / 1000;
      done = update.done;
      yield update;
    }
  }

  async search(job) {
    for await (const update of this.updates(job)) {
      job.node.analysis = { ...update, seconds: job.seconds };
      this.game.onchange();
    }
  }

  /** Below full strength the model's move has a search of its own, which is not shown. */
  async move(job) {
    let choice = job.node.analysis;
    if (job.level) for await (choice of this.updates(job));
    const wait = job.node.began + MOVE_MILLISECONDS - performance.now();
    if (wait > 0) await new Promise((resolve) => setTimeout(resolve, wait));
    const play = () => choice?.done && this.game.play(choice.moves[0].action);
    await this.game.change(() => this.stillWants(job) && play());
  }

  async judge({ node, checkpoint }) {
    const nodes = this.game.tree.path(node);
    const ask = { ...this.game.line(node), opinions: nodes.map(opinion) };
    const { mistakes } = await this.game.request("judge", ask);
    if (checkpoint !== this.game.settings.checkpoint) return;
    nodes
      .slice(1)
      .forEach((n, i) => (n.judged = { from: opinionsAround(n), mistake: mistakes[i] }));
  }
}
