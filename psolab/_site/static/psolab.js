// Each swarm's animation gives way to the swarm itself.
addEventListener("DOMContentLoaded", () => {
  for (const host of document.querySelectorAll(".live")) {
    showSwarm(host, JSON.parse(host.querySelector("script").textContent));
    host.querySelector("img").remove();
  }

  // Whatever scrolls sideways must be in reach of the keyboard.
  const watcher = new ResizeObserver((entries) => {
    for (const { target } of entries) if (target.scrollWidth > target.clientWidth) target.tabIndex = 0;
  });
  for (const box of document.querySelectorAll("article div:has(> table), article div.math")) watcher.observe(box);
  for (const caption of document.querySelectorAll(".caption[role=heading]")) caption.ariaLevel = 2;
  reveal();
});

// For those who ask for less motion, a film shows its first frame. Its link still plays it.
addEventListener("load", () => {
  if (!matchMedia("(prefers-reduced-motion: reduce)").matches) return;
  for (const film of document.querySelectorAll("article img[src$='.gif']")) {
    const size = { width: film.naturalWidth, height: film.naturalHeight };
    const frame = Object.assign(document.createElement("canvas"), size, { role: "img", ariaLabel: film.alt });
    frame.getContext("2d").drawImage(film, 0, 0);
    film.replaceWith(frame);
  }
});

/** A link to something folded unfolds it. */
function reveal() {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  if (!target) return;
  const folds = [target.matches("section") ? target.querySelector(":scope > details.section") : target.nextElementSibling];
  for (let node = target; node; node = node.parentElement) folds.push(node);
  for (const fold of folds) if (fold?.matches("details:not(.code)")) fold.open = true;
  target.scrollIntoView();
}
addEventListener("hashchange", reveal);
