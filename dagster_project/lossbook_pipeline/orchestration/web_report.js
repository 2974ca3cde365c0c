// Dagster has no place for a run's own results, so this puts them above its page.
"use strict";
{
  const make = (tag, style, ...children) => {
    const made = document.createElement(tag);
    made.style.cssText = style;
    made.append(...children);
    return made;
  };
  const banner = make("section", "padding: 8px 24px; max-height: 30vh; overflow: auto; flex: none; border-bottom: 1px solid #8884");
  banner.id = "lossbook-results";
  let shown = "";

  const fill = ({ figures, warnings, data, report, is_latest }) => {
    const link = make("a", "font-weight: 600", is_latest ? "Open the report" : "Open the report, which is now of a later run");
    Object.assign(link, { href: report, target: "_blank" });
    const told = Object.entries(figures).map(([label, value]) => make("span", "", make("strong", "", `${label}: `), value));
    banner.replaceChildren(
      make("div", "display: flex; flex-wrap: wrap; gap: 2px 24px", link, ...(data ? [make("strong", "", data)] : []), ...told),
      ...warnings.map((text) => make("div", "margin-top: 4px", make("strong", "", "Warning: "), text)),
    );
  };

  const check = async () => {
    const run = location.pathname.match(/^\/runs\/([\w-]{36})$/)?.[1];
    if (run !== shown) banner.remove();
    if (!run || banner.isConnected) return;
    const results = await (await fetch(`/lossbook/runs/${run}`)).json();
    if (!results) return;
    fill(results);
    shown = run;
    document.querySelector('[class*="PageHeader_container"]')?.parentElement.before(banner);
  };
  setInterval(check, 1000);

  // A lineage opens at the last zoom, or else fitted to the window. Fitted, the allowance's is too
  // small for Dagster to draw its assets.
  const ZOOM = "lineageGraphZoomLevel";
  if (!(Number(localStorage.getItem(ZOOM)) >= 0.2)) localStorage.setItem(ZOOM, "0.3");
}
