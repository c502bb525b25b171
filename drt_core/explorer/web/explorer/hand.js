// The reader's hand. While it holds a slider, the kernel solves previews and refines nothing, and
// the plots are painted on canvases.

// Each message to the kernel makes JupyterLab redraw its busy signs, which costs the browser as much
// as a new frame does. So during a drag the next move is sent when the last one's frame has come,
// but within these limits, in milliseconds.
const LEAST_GAP = 45;
const GREATEST_GAP = 150;

export class Hand {
  held = false;
  /** Called when the hand lets go. */
  onRelease = () => {};
  #view;
  #timer = null;
  #nextMove = null;
  #movedAt = 0;

  constructor(view) {
    this.#view = view;
    view.listen(view.model, "change:frame", () => {
      if (this.#timer) this.#flushAfter(LEAST_GAP);
    });
    for (const type of ["pointerup", "pointercancel", "keyup", "blur"]) {
      // Any element can lose the focus, but only that of the whole window ends a drag.
      const options = { capture: type !== "blur", signal: view.signal };
      addEventListener(type, () => this.#hold(false), options);
    }
  }

  grab() {
    this.#hold(true);
  }

  /** Makes a move now. If another was just made, only the newest is made, a little later. */
  move(makeMove) {
    this.#nextMove = makeMove;
    if (!this.#timer || !this.held) this.#flush();
  }

  #flush() {
    const makeMove = this.#nextMove;
    this.#nextMove = null;
    clearTimeout(this.#timer);
    this.#timer = null;
    if (!makeMove) return;
    this.#movedAt = performance.now();
    this.#flushAfter(GREATEST_GAP);
    makeMove();
  }

  /** Makes the next move once so much time has passed since the last. */
  #flushAfter(gap) {
    clearTimeout(this.#timer);
    const left = this.#movedAt + gap - performance.now();
    if (left > 0) this.#timer = setTimeout(() => this.#flush(), left);
    else this.#flush();
  }

  #hold(held) {
    if (held === this.held) return;
    this.#flush();
    this.held = held;
    this.#view.kernel.tell("hold", held);
    this.#view.root.classList.toggle("drt-held", held);
    if (!held) this.onRelease();
  }
}
