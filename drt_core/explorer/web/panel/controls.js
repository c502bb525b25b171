// The controls, whose values live in ipywidgets models that the kernel shares.

import { same } from "./numbers.js";
import { optionLabels } from "./private-names.js";

/**
 * One control. Its position is a number or a boolean, or the index of one of its `labels`.
 * A slider over numbers has a `range`.
 */
class Control {
  constructor(model, trait, listen) {
    this.model = model;
    this.symbol = model.get("description");
    this.labels = optionLabels(model);
    this.get = () => model.get(trait);
    this.set = (position) => {
      model.set(trait, position);
      model.save_changes();
    };
    this.onChange = (changed) => listen(model, `change:${trait}`, changed);
  }

  get range() {
    const [base, min, max, step] = ["base", "min", "max", "step"].map((key) => this.model.get(key));
    const whole = this.model.name === "IntSliderModel";
    if (!base) return { low: min, high: max, step, whole, log: false };
    const [low, high] = [min, max].map((exponent) => Number((base ** exponent).toPrecision(12)));
    return { low, high, whole, log: true };
  }
}

/** The view's controls by name. */
export async function controlsOf(model, listen) {
  const controls = {};
  for (const [name, [id, trait]] of Object.entries(model.get("setup").controls)) {
    controls[name] = new Control(await model.widget_manager.get_model(id), trait, listen);
  }
  return controls;
}

/** Whether the controls, or those that are named, stand at these positions. */
export function standAt(controls, positions, names = Object.keys(controls)) {
  return names.every((name) => same(controls[name].get(), positions[name]));
}
