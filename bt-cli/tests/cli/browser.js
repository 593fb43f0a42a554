// Uses the page as a person would, and notes what it shows after each action.

const texts = (selector) => [...document.querySelectorAll(selector)].map((it) => it.textContent);
const marked = (name) => [...document.querySelectorAll(`g.${name}`)].map((it) => it.id).join(" ");
const press = (key, shiftKey) => () =>
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key, shiftKey, bubbles: true }));
const slide = (value) => () =>
  Object.assign(document.getElementById("slider"), { value }).dispatchEvent(new Event("input"));
const click = (node) => () =>
  document.querySelector(`#${node} rect`).dispatchEvent(new MouseEvent("click", { bubbles: true }));

const actions = {
  opened() {},
  slid: slide(3),
  left: press("ArrowLeft"),
  home: press("Home"),
  halt: press("h"),
  end: press("End"),
  back: press("C", true),
  clicked: click("n5"),
};
const seen = {};
for (const [name, act] of Object.entries(actions)) {
  act();
  seen[name] = {
    tick: document.getElementById("slider").valueAsNumber,
    running: marked("running"),
    halted: marked("halted.fresh"),
    cause: marked("cause"),
    halts: texts("#halts li"),
    changed: texts("tr.changed :is(del, span)"),
    selected: texts("#selected")[0],
  };
}
const canvas = document.getElementById("canvas");
const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
const hasColor = (...color) => pixels.some((_, at) => color.every((part, n) => pixels[at + n] === part));
seen.timeline = { running: hasColor(0xe8, 0x94, 0x08), halted: hasColor(0x92, 0x56, 0xd9) };
seen.label = texts("#n1 text")[0];
// The text of a script is dumped as it is, without entities.
const report = Object.assign(document.createElement("script"), { type: "text/plain" });
report.textContent = `\nseen: ${JSON.stringify(seen)}\n`;
document.documentElement.replaceChildren(report);
