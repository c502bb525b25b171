import assert from "node:assert/strict";
import test from "node:test";
import { Hand } from "../../../drt_core/explorer/web/explorer/hand.js";
import { Connection } from "../../../drt_core/explorer/web/panel/connection.js";

test("a drag skips to its newest move, which is made before the kernel hears of the release", () => {
  const page = new EventTarget();
  globalThis.addEventListener = page.addEventListener.bind(page);
  const log = [];
  const kernel = { tell: (call, held) => log.push(`${call} ${held}`) };
  const hand = new Hand({ kernel, listen() {}, root: { classList: { toggle() {} } } });
  hand.grab();
  for (const n of [1, 2, 3]) hand.move(() => log.push(n));
  page.dispatchEvent(new Event("pointerup"));
  assert.deepEqual(log, ["hold true", 1, 3, "hold false"]);
});

test("an answer counts only if it belongs to the controls as they stand", async () => {
  const answers = [null, { positions: { T: 0.3 } }, { positions: { T: 0.41 } }];
  let hear;
  const model = { send: ({ id }) => hear({ id, result: JSON.stringify(answers.shift()) }) };
  const listen = (_model, _event, heard) => {
    hear = heard;
  };
  const kernel = new Connection(model, { T: { get: () => 0.41 } }, listen, assert.fail);
  const answer = await kernel.askUntilCurrent("figure", new AbortController().signal);
  assert.deepEqual([answer.positions, answers], [{ T: 0.41 }, []]);
});
