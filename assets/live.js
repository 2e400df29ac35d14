// Shows, for the budget under the visitor's hand, the HTML that Python made for that budget.
// Nothing is computed here. See dashboard/live.py.

const SLIDERS = '[class*="st-key-budget"], [class*="st-key-phone_budget"]';
const SERIES_KEPT = 24;
const SLOW_MS = 4000; // once a step has taken longer, only the hand's neighbours are fetched

const tidy = (budget) => Number(Number(budget).toPrecision(10));
const sliderInHand = () => document.activeElement?.closest(SLIDERS);

// A series is one part of a page at every budget. A frame is null if it could not be had.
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

// A part with nothing yet for the hand's budget keeps what it shows, faded.
function show(hub) {
  for (const [root, part] of hub.parts) {
    const isCurrent = hub.hand === null || hub.hand === tidy(part.budget);
    const html = isCurrent ? part.html : part.token && framesOf(hub, part.series).get(hub.hand);
    root.setAttribute("aria-busy", typeof html !== "string");
    if (typeof html !== "string" || html === root.shownHtml) continue;
    const fresh = document.createElement("template");
    fresh.innerHTML = root.shownHtml = html;
    patch(root, fresh.content);
  }
}

// One step at a time, the nearest to the hand first. The hand's own does not wait its turn.
function fetchMore(hub) {
  const parts = [...hub.parts.values()].filter((part) => part.token);
  const lacking = (step) => parts.filter((part) => !framesOf(hub, part.series).has(step));
  const from = hub.hand ?? hub.budget;
  const missing = (parts[0]?.steps ?? [])
    .map(tidy)
    .sort((one, other) => Math.abs(one - from) - Math.abs(other - from) || other - one)
    .slice(0, hub.isSlow ? 3 : undefined)
    .filter((step) => lacking(step).length);
  document.body.dataset.stepsMissing = missing.length;
  const next = missing.find((step) => !hub.fetching.has(step));
  if (next !== undefined && hub.fetching.size < (next === hub.hand ? 2 : 1))
    fetchStep(hub, next, lacking(next));
}

async function fetchStep(hub, budget, parts) {
  const began = performance.now();
  const body = JSON.stringify({ budget, parts: parts.map((part) => part.token) });
  hub.fetching.add(budget);
  const frames = await fetch(parts[0].address, { method: "POST", body })
    .then((reply) => reply.json())
    .catch(() => ({}));
  for (const { series, token } of parts) {
    const known = framesOf(hub, series);
    known.set(budget, frames[token] ?? known.get(budget) ?? null);
  }
  hub.fetching.delete(budget);
  hub.isSlow = performance.now() - began > SLOW_MS;
  show(hub);
  fetchMore(hub);
}

function startHub() {
  const hub = { series: new Map(), parts: new Map(), fetching: new Set(), hand: null };
  // Streamlit's slider tells the server only on release, but its input holds the value all along.
  new MutationObserver((changes) => {
    const moved = changes.find(({ target }) => sliderInHand()?.contains(target));
    if (!moved || tidy(moved.target.value) === hub.hand) return;
    hub.hand = tidy(moved.target.value);
    show(hub);
    fetchMore(hub);
  }).observe(document.body, { subtree: true, attributeFilter: ["aria-valuetext"] });
  return hub;
}

export default function ({ data, parentElement, setTriggerValue }) {
  const hub = (window.costqLive ??= startHub());
  if (data.budget !== hub.budget && !sliderInHand()) hub.hand = null; // it was typed or linked
  hub.budget = data.budget;

  const root = parentElement.querySelector(".cq-live");
  root.onclick = ({ target }) => {
    if (target.dataset.budget) setTriggerValue("chosen", Number(target.dataset.budget));
  };
  if (data.token) {
    const frames = framesOf(hub, data.series).set(tidy(data.budget), data.html);
    if (hub.parts.get(root)?.token !== data.token)
      for (const [step, html] of frames) if (html === null) frames.delete(step); // try again
  }
  hub.parts.set(root, data);
  show(hub);
  clearTimeout(hub.timer);
  hub.timer = setTimeout(fetchMore, 150, hub); // once the page's other parts have come
  return () => {
    if (hub.parts.get(root) === data) hub.parts.delete(root);
  };
}
