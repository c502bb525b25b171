// The one script that anywidget loads. It loads the panel's own modules and hands over to them.
//
// The modules come from the kernel as text (panel/library.py), so they have no addresses for their
// imports to name. Each is given a blob address here, after those that it imports. This is why
// their imports must run one way.

const IMPORT = /^((?:import .*|\}) from )"(\.[^"]+)";$/gm;

function addressOf(path, sources, addresses) {
  if (!addresses.has(path)) {
    const source = sources[path].replace(IMPORT, (_, statement, relative) => {
      const imported = new URL(relative, `file:///${path}`).pathname.slice(1);
      return `${statement}"${addressOf(imported, sources, addresses)}";`;
    });
    const named = `${source}\n//# sourceURL=drt_core/${path}`;
    addresses.set(path, URL.createObjectURL(new Blob([named], { type: "text/javascript" })));
  }
  return addresses.get(path);
}

async function render({ model: screen, el }) {
  const model = await screen.widget_manager.get_model(screen.get("view"));
  const setup = model.get("setup");
  const library = await screen.widget_manager.get_model(setup.library);
  library.addresses ??= new Map(); // shared by all the panels of one kernel
  const panel = await import(addressOf(setup.script, library.get("modules"), library.addresses));
  return panel.render({ model, library, el });
}

export default { render };
