// The time slider, with its play button and the number of its time.

import { add, addDiv } from "../panel/dom.js";
import { nearestIndex, timeText } from "../panel/numbers.js";
import { typedInList } from "../panel/typing.js";
import { addNumberBox } from "./inputs.js";

const STEP_EVERY = 220; // milliseconds, while it plays

export function renderClock({ controls: { moment }, hand, signal }, parent) {
  const last = moment.range.high;
  const clock = addDiv(parent, "drt-clock");
  const play = add(clock, "button", "drt-play", { title: "Play or pause", ariaLabel: "Play" });
  const slider = add(clock, "input", "drt-time", { type: "range", max: last, ariaLabel: "time t" });
  const title = add(clock, "div", "drt-axis-title", { innerHTML: "<span>time <i>t</i> =</span>" });
  let marks = []; // the time at each position of the slider
  let timer = null;

  const text = () => (marks.length ? timeText(marks[moment.get()]) : "");
  const read = (typed) => typedInList(typed, marks.map(timeText));
  const box = addNumberBox(title, "drt-when", "time t, as a number", { read, set: stopAt, text });
  title.append("updates per spin");

  function show() {
    if (!hand.held) slider.value = moment.get();
    box.value = text();
    slider.ariaValueText = box.value;
  }
  function pause() {
    clearInterval(timer);
    timer = null;
    play.classList.remove("drt-playing");
  }
  function stopAt(index) {
    pause();
    moment.set(index);
  }
  function advance() {
    if (moment.get() < last) moment.set(moment.get() + 1);
    else pause();
  }

  play.onclick = () => {
    if (timer) return pause();
    if (moment.get() === last) moment.set(0);
    timer = setInterval(advance, STEP_EVERY);
    play.classList.add("drt-playing");
  };
  slider.onpointerdown = () => hand.grab();
  slider.oninput = () => {
    const index = Number(slider.value);
    hand.move(() => stopAt(index));
  };
  moment.onChange(show);
  show();
  signal.addEventListener("abort", pause);

  return {
    pause,
    /** Goes to the mark that is nearest to a time. */
    goTo(t) {
      const index = nearestIndex(marks, t);
      if (index >= 0) stopAt(index);
    },
    setMarks(times) {
      if (String(times) === String(marks)) return;
      marks = times;
      show();
    },
  };
}
