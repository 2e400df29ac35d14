// Shows, for the budget under the visitor's hand, the HTML that Python made for that budget.
// Nothing is computed here. See dashboard/live.py.

const SLIDERS = ".st-key-budget, .st-key-phone_budget";
const SERIES_KEPT = 24;
const ASKED_AT_ONCE = 8;

const tidy = (budget) => Number(Number(budget).toPrecision(10));
const sliderInHand = () => document.activeElement?.closest(SLIDERS);

function framesOf(hub, series) {
  const frames = hub.series.get(series) ?? new Map();
  hub.series.delete(series);
  hub.series.set(series, frames);
  if (hub.series.size > SERIES_KEPT) hub.series.delete(hub.series.keys().next().value);
  return frames;
}

// Changes only what differs, so that focus stays and an unfolded table stays open.
function patch(old, fresh) {
  const wanted = [...fresh.childNodes];
  wanted.forEach((node, place) => {
    const own = old.childNodes[place];
    if (!own) old.append(node);
    else if (own.nodeName !== node.nodeName) own.replaceWith(node);
    else if (own.nodeType !== Node.ELEMENT_NODE) {
      if (own.data !== node.data) own.data = node.data;
    } else if (!own.isEqualNode(node)) {
      for (const name of own.getAttributeNames())
        if (name !== "open" && !node.hasAttribute(name)) own.removeAttribute(name);
      for (const { name, value } of node.attributes)
        if (own.getAttribute(name) !== value) own.setAttribute(name, value);
      patch(own, node);
    }
  });
  while (old.childNodes.length > wanted.length) old.lastChild.remove();
}

function show(hub) {
  for (const [root, slot] of hub.slots) {
    const follows = slot.series && hub.hand !== null;
    const html = follows ? framesOf(hub, slot.series).get(hub.hand) : slot.html;
    root.setAttribute("aria-busy", html === undefined);
    if (html === undefined || html === root.shownHtml) continue;
    const fresh = document.createElement("template");
    fresh.innerHTML = root.shownHtml = html;
    patch(root, fresh.content);
  }
}

// Asks for the missing budgets nearest the hand. Each reply leads to the next request.
function askForMore(hub) {
  if (!hub.feed) return;
  const { data, setTriggerValue } = hub.feed;
  const distance = (budget) => Math.abs(budget - (hub.hand ?? data.budget));
  const missing = data.steps
    .filter((step) => data.series.some((series) => !framesOf(hub, series).has(tidy(step))))
    .sort((one, other) => distance(one) - distance(other) || other - one);
  document.body.dataset.framesMissing = missing.length;
  if (missing.length) setTriggerValue("wanted", missing.slice(0, ASKED_AT_ONCE));
}

function startHub() {
  const hub = { series: new Map(), slots: new Map(), hand: null, budget: null, feed: null };
  // Streamlit's slider tells the server only on release, but its input holds the value all along.
  new MutationObserver((changes) => {
    const moved = changes.find(({ target }) => sliderInHand()?.contains(target));
    if (!moved || tidy(moved.target.value) === hub.hand) return;
    hub.hand = tidy(moved.target.value);
    show(hub);
  }).observe(document.body, { subtree: true, attributeFilter: ["aria-valuetext"] });
  document.addEventListener("click", ({ target }) => {
    const button = target.closest?.(".cq-live [data-budget]");
    if (button) hub.feed?.setTriggerValue("chosen", Number(button.dataset.budget));
  });
  return hub;
}

export default function (component) {
  const hub = (window.costqLive ??= startHub());
  const { data, parentElement } = component;
  if (data.budget !== hub.budget && !sliderInHand()) hub.hand = null; // it was typed or linked
  hub.budget = data.budget;

  if (data.steps) {
    for (const [series, budget, html] of data.frames) framesOf(hub, series).set(tidy(budget), html);
    hub.feed = component;
    clearTimeout(hub.timer);
    hub.timer = setTimeout(askForMore, 60, hub);
    show(hub);
    return () => {
      if (hub.feed === component) hub.feed = null;
    };
  }
  const root = parentElement.querySelector(".cq-live");
  if (data.series) framesOf(hub, data.series).set(tidy(data.budget), data.html);
  hub.slots.set(root, data);
  show(hub);
  return () => {
    if (hub.slots.get(root) === data) hub.slots.delete(root);
  };
}
