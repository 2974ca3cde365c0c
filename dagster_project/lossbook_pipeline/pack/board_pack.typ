// The board pack's layout. board_pack.py writes its content.
#let pack = json("content.json")
#let quiet = rgb("#4d5763")
#set document(title: pack.title, author: "Lossbook")
#set text(font: ("Liberation Sans", "Arial", "Libertinus Serif"), size: 10pt, hyphenate: false)
#set page(
  paper: "us-letter",
  margin: (x: 18mm, y: 20mm),
  header: text(size: 9pt, weight: "bold", fill: rgb("#a32a1e"), pack.label),
  footer: context text(size: 8pt, fill: quiet)[#pack.title. #pack.footer. #h(1fr) #counter(page).display()],
)
#show heading.where(level: 1): set text(size: 16pt)
#show heading.where(level: 2): set text(size: 11pt)

#let figures(own) = {
  set text(size: 8.5pt)
  let cell(value, is_bold) = if is_bold { strong(value) } else { value }
  block(breakable: own.table.len() > 16, table(
    columns: (1fr,) + (auto,) * (own.header.len() - 1),
    align: (x, y) => (if own.on_left.at(x) { left } else { right }) + (if y == 0 { bottom } else { top }),
    stroke: (x, y) => (bottom: 0.4pt + if y == 0 { quiet } else { luma(220) }),
    inset: (x: 4pt, y: 3pt),
    // A header, and a cell of prose, wrap before the first column does.
    table.header(..own.header.map(name => strong(if own.header.len() > 5 { name.replace(" ", "\n", count: 1) } else { name }))),
    ..own.table.enumerate().map(((at, row)) => row.map(value => {
      let shown = cell(value, at in own.totals)
      if value.len() > 45 and value != row.first() { box(width: 65mm, shown) } else { shown }
    })).flatten(),
  ))
  if own.notes != "" { text(fill: quiet, own.notes) }
}

#text(size: 22pt, weight: "bold", pack.title)
#for (at, part) in pack.parts.enumerate() {
  if at > 0 and part.title != "Terms" { pagebreak(weak: true) }
  heading(level: 1, part.title)
  for own in part.blocks {
    if "heading" in own { heading(level: 2, outlined: false, own.heading) }
    if "text" in own { par(own.text) }
    if "points" in own { list(..own.points, spacing: 8pt) }
    if "table" in own { figures(own) }
    if "terms" in own { terms(..own.terms.map(((term, meaning)) => terms.item(term, meaning + "."))) }
    if "contents" in own { heading(level: 2, outlined: false, "Contents") + outline(title: none) }
    if "pictures" in own {
      let width = if part.title == "Scenarios and the budget" { 110mm } else { 86mm }
      grid(columns: (width,) * own.pictures.len(), gutter: 6mm, ..own.pictures.map(((file, title)) => image(file, alt: title)))
    }
    if "cards" in own {
      grid(columns: (1fr,) * 3, gutter: 4mm, ..own.cards.map(((label, value, remark)) => grid.cell(
        stroke: 0.5pt + luma(200),
        inset: 8pt,
        stack(spacing: 6pt, text(fill: quiet, label), text(size: 17pt, weight: "bold", value), text(size: 8.5pt, fill: quiet, remark)),
      )))
    }
  }
}
