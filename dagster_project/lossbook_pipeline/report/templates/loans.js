// The page of loans. The address's fragment holds the filters, so other pages can link to any part.
// Every text from a file is set with textContent or append, and never as HTML.
"use strict";
{
  const element = (id) => document.getElementById(id);
  const { loans, rest, levels, dimensions, scenarios, showsStages } = JSON.parse(element("data").textContent);
  const PAGE = 50;
  const MOST_GROUPS = 200;
  const format = (digits, style) => {
    const options = { minimumFractionDigits: digits, maximumFractionDigits: digits, style, signDisplay: "negative" };
    const formatter = new Intl.NumberFormat("en-US", options);
    return (value) => (Number.isFinite(value) ? formatter.format(value) : "");
  };
  const [whole, cents, percent] = [format(0), format(2), format(2, "percent")];
  const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
  const named = (key, at) => levels[key][loans[key][at]];
  const places = (rows) => [...rows.segment.keys()];
  const total = (rows, some, name) => some.reduce((sum, at) => sum + rows[name][at], 0);
  const keyOf = (label) => dimensions.find((each) => each.label === label).key;

  const make = (tag, properties, ...children) => {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  };
  const button = (text, onclick, className = "link") => make("button", { type: "button", className, onclick }, text);
  const row = (cells, classes, tag = "td") => make("tr", {}, ...cells.map((cell, at) => make(tag, { className: classes[at] }, cell)));
  const totalRow = (cells, classes) => Object.assign(row(cells, classes), { className: "total" });

  const columns = [
    { label: "Loan", style: "whole", of: (at) => loans.line_id[at] },
    { label: "Borrower", style: "whole spare", of: (at) => loans.borrower_id[at] ?? "", isShown: loans.borrower_id.some(Boolean) },
    ...["segment", "rating", "arrears"].map((label) => ({ label: capitalised(label), style: "spare", of: (at) => named(keyOf(label), at) })),
    { label: "PD in a year", style: "n spare", of: (at) => loans.pd[at], shown: percent },
    { label: "Owed", style: "n", of: (at) => loans.loans[at], shown: whole, sums: "loans" },
    { label: "Allowance", style: "n", of: (at) => loans.allowance[at], shown: whole, sums: "allowance" },
    { label: "Coverage", style: "n spare", of: (at) => (loans.loans[at] ? loans.allowance[at] / loans.loans[at] : null), shown: percent },
  ].filter((each) => each.isShown !== false);
  const view = { sorted: columns.find((each) => each.sums === "allowance"), isRising: false, count: PAGE };

  const wanted = () => new URLSearchParams(location.hash.slice(1));
  const go = (name, value) => {
    const next = wanted();
    if (value === null) next.delete(name);
    else next.set(name, value);
    location.hash = next.toString() || "all";
  };
  const filters = () => dimensions.filter((each) => wanted().has(each.label)).map((each) => ({ ...each, value: wanted().get(each.label) }));
  const matching = (rows) => {
    const tests = filters().map((each) => [rows[each.key], levels[each.key].indexOf(each.value)]);
    return places(rows).filter((at) => tests.every(([column, level]) => column[at] === level));
  };

  const drawGroups = (listed, others) => {
    const by = dimensions.find((each) => each.key === element("by").value);
    const groups = new Map();
    for (const [rows, some] of [[loans, listed], [rest, others]]) {
      for (const at of some) {
        const sums = groups.get(rows[by.key][at]) ?? [0, 0, 0];
        groups.set(rows[by.key][at], [sums[0] + rows.lines[at], sums[1] + rows.loans[at], sums[2] + rows.allowance[at]]);
      }
    }
    const sum = (some) => [0, 1, 2].map((n) => some.reduce((so, [, sums]) => so + sums[n], 0));
    const cells = ([count, owed, allowance]) => [whole(count), whole(owed), whole(allowance), percent(allowance / owed)];
    const classes = ["", "n spare", "n", "n", "n"];
    const all = [...groups].sort((a, b) => (by.isOrdered ? a[0] - b[0] : b[1][1] - a[1][1]));
    const rows = all.slice(0, MOST_GROUPS).map(([level, sums]) => {
      const name = levels[by.key][level];
      return row([button(name, () => go(by.label, name)), ...cells(sums)], classes);
    });
    const more = all.slice(MOST_GROUPS);
    if (more.length) rows.push(row([`${whole(more.length)} others`, ...cells(sum(more))], classes));
    const header = row([capitalised(by.label), "Number of loans", "Owed", "Allowance", "Coverage"], classes, "th");
    element("groups").replaceChildren(header, ...rows, totalRow(["All", ...cells(sum(all))], classes));
  };

  const drawLoans = () => {
    const sought = element("search").value.trim().toLowerCase();
    const texts = (at) => [loans.line_id[at], loans.borrower_id[at] ?? "", ...dimensions.map((each) => named(each.key, at))];
    const found = matching(loans).filter((at) => !sought || texts(at).some((text) => text.toLowerCase().includes(sought)));
    const { sorted, isRising } = view;
    const compare = sorted.shown ? (a, b) => (a ?? -1e99) - (b ?? -1e99) : new Intl.Collator("en", { numeric: true }).compare;
    found.sort((a, b) => (isRising ? 1 : -1) * compare(sorted.of(a), sorted.of(b)));
    const classes = columns.map((each) => each.style);
    const sortBy = (column, at) => () => {
      Object.assign(view, { sorted: column, isRising: column === sorted ? !isRising : !column.shown });
      drawLoans();
      element("loans").querySelectorAll("th button")[at].focus();
    };
    const header = row(columns.map((each, at) => button(each.label, sortBy(each, at))), classes, "th");
    header.children[columns.indexOf(sorted)].setAttribute("aria-sort", isRising ? "ascending" : "descending");
    const rows = found.slice(0, view.count).map((at) => {
      const [id, ...cells] = columns.map((each) => (each.shown ?? String)(each.of(at)));
      return row([button(id, () => explain(at)), ...cells], classes);
    });
    const sums = columns.map((each, at) => (each.sums ? whole(total(loans, found, each.sums)) : at ? "" : `All ${whole(found.length)}`));
    element("loans").replaceChildren(header, ...rows, totalRow(sums, classes));
    element("count").textContent = `${whole(rows.length)} of ${whole(found.length)} shown`;
    element("more").hidden = rows.length === found.length;
  };

  const explain = (at) => {
    const own = (name) => loans[name][at];
    const list = (id, pairs, classes) => element(id).replaceChildren(...pairs.filter(([, value]) => value).map((pair) => row(pair, classes)));
    const weighted = own(`s${scenarios.length - 1}`);
    const overlays = own("allowance") - own("modelled") - own("individual") - own("qualitative");
    const step = (value) => (Math.abs(value) >= 0.005 ? cents(value) : "");
    element("loan-id").textContent = own("line_id");
    list("facts", [
      ["Borrower", own("borrower_id")],
      ...dimensions.map((each) => [capitalised(each.label), named(each.key, at)]),
      ["Approved", own("approved")],
      ["Owed", cents(own("loans"))],
      ["Undrawn", step(own("undrawn_commitment"))],
      ["Collateral", step(own("collateral_value"))],
      ["Guaranteed", own("guaranteed_share") && percent(own("guaranteed_share"))],
      ["Reserved by", capitalised(named("method", at))],
      ["Chance of default in a year", percent(own("pd"))],
      ["What raises that chance most", named("drivers", at)],
      ["Why it is in its stage", showsStages && named("stage_reason", at)],
    ], ["", ""]);
    list("steps", [
      ...scenarios.map((each, n) => [`Loss: ${each.label}${each.weight ? `, weight ${whole(100 * each.weight)}%` : ""}`, cents(own(`s${n}`))]),
      [weighted === null ? "Expected recoveries" : "Guarantees, fees and interest", step(own("modelled") - weighted)],
      ["Modelled allowance", cents(own("modelled"))],
      ["Qualitative factors", step(own("qualitative"))],
      ["Overlays", step(overlays)],
      ["Its own assessment", step(own("individual"))],
      ["Allowance", cents(own("allowance"))],
    ], ["", "n"]);
    element("steps").lastChild.className = "total";
    const quoted = `'${own("line_id").replaceAll("'", "'\\''")}'`;
    element("command").textContent = `lossbook explain --book ${named("book", at).split(" (")[0]} -- ${quoted}`;
    element("loan").showModal();
  };

  const draw = () => {
    const [active, others] = [filters(), matching(rest)];
    const remove = (each) => button(`${capitalised(each.label)}: ${each.value} ✕`, () => go(each.label, null), "");
    element("filters").replaceChildren(...active.map(remove));
    if (active.some((each) => each.key === element("by").value)) {
      element("by").value = (dimensions.find((each) => !wanted().has(each.label)) ?? dimensions[0]).key;
    }
    view.count = PAGE;
    element("rest").hidden = !others.length;
    element("rest-count").textContent = whole(total(rest, others, "lines"));
    element("unsplit").hidden = !active.some((each) => levels[each.key].includes(element("unsplit").dataset.level));
    drawGroups(matching(loans), others);
    drawLoans();
  };

  const open = () => {
    if (location.hash && !location.hash.includes("=") && location.hash !== "#all") return;
    draw();
    const at = loans.line_id.indexOf(wanted().get("loan"));
    if (at >= 0) explain(at);
    else if (wanted().has("loan")) element("count").textContent = `${wanted().get("loan")} is not among the loans listed`;
  };

  element("by").append(...dimensions.map((each) => make("option", { value: each.key }, each.label)));
  element("by").onchange = () => drawGroups(matching(loans), matching(rest));
  element("search").oninput = drawLoans;
  element("more").onclick = () => {
    view.count += 4 * PAGE;
    drawLoans();
  };
  element("close").onclick = () => element("loan").close();
  addEventListener("hashchange", () => {
    open();
    if (document.activeElement === document.body) element("by").focus();
  });
  draw();
  open();
}
