// The reader's hand. While it holds a slider, the kernel solves previews and refines nothing, and
// the plots are painted on canvases.

const SEND_EVERY = 50; // milliseconds during a drag; each value costs the kernel time, solved or not

export class Hand {
  held = false;
  /** Called when the hand lets go. */
  onRelease = () => {};
  #view;
  #timer = null;
  #nextMove = null;

  constructor(view) {
    this.#view = view;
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
    this.#timer = makeMove ? setTimeout(() => this.#flush(), SEND_EVERY) : null;
    makeMove?.();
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
