// Every private name of ipywidgets and JupyterLab that the scripts use. Of plotly they use none.
// The style sheets, and that of panel/stored_picture.py, also name a few of their classes.
// Each is under a test in tests/explorer/browser/, whose docstring names it.

/** The labels of a control that offers a choice; otherwise undefined. */
export function optionLabels(controlModel) {
  return controlModel.get("_options_labels");
}

/** The text that ipywidgets shows beside a slider for this number. */
export function readoutText(sliderModel, number) {
  return sliderModel.readout_formatter(number);
}

/** The elements of an ipywidgets slider. */
export const SLIDER = { readout: ".widget-readout", handle: ".noUi-handle" };

/** A selector for the whole output of a cell whose content matches this selector. */
export function outputHolding(selector) {
  return `.jp-OutputArea-child:has(> .jp-OutputArea-output > ${selector})`;
}

export const THEME_ATTRIBUTES = ["data-jp-theme-light", "class"];

export function themeIsDark() {
  const { dataset, classList } = document.body;
  return dataset.jpThemeLight === "false" || classList.contains("vscode-dark");
}

/**
 * Replaces the HTML output that contains `marker`, in each cell that shows this widget.
 *
 * The kernel updates such an output by its display id, but JupyterLab forgets those on a reload.
 */
export async function replaceOutput(widgetModel, marker, html) {
  for (const view of await Promise.all(Object.values(widgetModel.views))) {
    let area = view.luminoWidget;
    while (area && !area.hasClass("jp-OutputArea")) area = area.parent;
    for (let n = 0; n < (area?.model.length ?? 0); n++) {
      const output = area.model.get(n);
      const old = output.data["text/html"];
      if (old?.includes(marker) && old !== html) output.setData({ data: { "text/html": html } });
    }
  }
}
