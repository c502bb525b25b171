// Marking a part of the panel while it is behind the controls.

const LATE_AFTER = 500; // milliseconds behind, with nothing new painted

/**
 * Gives `box` this class while it is behind the controls, and "drt-late" if it stays so.
 * Returns a function to call after each paint, with a test of whether that paint is current.
 */
export function markWhileBehind(view, box, className) {
  let isCurrent = () => false;
  let timer = null;

  function forgiveLateness() {
    clearTimeout(timer);
    timer = null;
    box.classList.toggle("drt-late", false);
  }
  function mark() {
    const behind = !isCurrent();
    box.classList.toggle(className, behind);
    if (behind) timer ??= setTimeout(() => box.classList.add("drt-late"), LATE_AFTER);
    else forgiveLateness();
  }

  for (const control of Object.values(view.controls)) control.onChange(mark);
  mark();
  return (test) => {
    isCurrent = test;
    forgiveLateness();
    mark();
  };
}
