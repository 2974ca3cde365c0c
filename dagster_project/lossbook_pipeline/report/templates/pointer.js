// Shows a chart's nearest mark to the pointer, or steps through its marks with the arrow keys.
"use strict";
{
  const tip = document.getElementById("tip");
  const marksOf = (figure) => [...figure.querySelectorAll(".role-mark [aria-label]")];
  let shown = null;

  const show = (mark) => {
    shown?.classList.remove("pointed");
    shown = mark;
    tip.hidden = !mark;
    if (!mark) return;
    mark.classList.add("pointed");
    tip.textContent = mark.getAttribute("aria-label").replaceAll("; ", "\n");
    const box = mark.getBoundingClientRect();
    const room = document.documentElement.clientWidth - tip.offsetWidth - 4;
    tip.style.left = `${Math.max(4, Math.min(box.left + (box.width - tip.offsetWidth) / 2, room))}px`;
    tip.style.top = `${Math.max(4, box.top - tip.offsetHeight - 6)}px`;
  };

  const nearest = (figure, { clientX: x, clientY: y }) => {
    let best = null;
    let least = 40;
    for (const mark of marksOf(figure)) {
      const box = mark.getBoundingClientRect();
      const gap = Math.hypot(Math.max(box.left - x, x - box.right, 0), Math.max(box.top - y, y - box.bottom, 0));
      if (gap < least) [best, least] = [mark, gap];
    }
    return best;
  };

  for (const figure of document.querySelectorAll("figure")) {
    figure.onpointermove = figure.onpointerdown = (event) => show(nearest(figure, event));
    figure.onpointerleave = (event) => event.pointerType === "mouse" && show(null);
    figure.onblur = () => show(null);
    figure.onkeydown = (event) => {
      const step = { ArrowRight: 1, ArrowLeft: -1 }[event.key];
      const marks = marksOf(figure);
      if (event.key === "Escape") show(null);
      if (!step || !marks.length) return;
      event.preventDefault();
      const at = marks.indexOf(shown);
      show(marks.at(at < 0 ? Math.min(step, 0) : (at + step) % marks.length));
    };
  }
  addEventListener("scroll", () => show(null), true);

  // A table that scrolls sideways must be within the keyboard's reach.
  for (const holder of document.querySelectorAll(".wide")) {
    if (holder.scrollWidth > holder.clientWidth) holder.tabIndex = 0;
  }
}
