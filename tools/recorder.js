// For tools/browser.py: notes what the explorer has on screen at every frame of the browser.

const view = document.querySelector(".drt-view");
const boxes = [...view.querySelectorAll(".drt-holder")].filter((each) => each.checkVisibility());

/** The middle point of each curve in a plot, by the curve's name. Of P, that is P(+1, 0). */
function middlePoints({ box }) {
  const curves = box.plot.chart.data.filter((trace) => trace.meta && !trace.fill).reverse();
  const middle = (values) => values[Math.floor(values.length / 2)];
  return Object.fromEntries(curves.map(({ meta, x, y }) => [meta, [middle(x), middle(y)]]));
}

function look() {
  window.film.push({
    time: performance.now() / 1000, // seconds
    held: view.classList.contains("drt-held"),
    faded: view.classList.contains("drt-late"),
    preview: !view.querySelector(".drt-preview").hidden,
    settings: view.querySelector(".drt-settings").textContent,
    spins: view.querySelector(".drt-caption > *")?.textContent,
    plots: Object.fromEntries(boxes.map((each) => [each.dataset.plot, middlePoints(each)])),
  });
  window.recording = requestAnimationFrame(look);
}

window.film = [];
look();
