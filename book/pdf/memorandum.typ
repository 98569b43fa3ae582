// The PDF's design. typst.lua writes the calls to these functions; the numbers of headings,
// figures, tables and equations come from the site, so the two editions always agree.

#let navy = rgb("17405c")
#let sans = ("Source Sans Pro", "Libertinus Serif")

#set page(paper: "us-letter", margin: (x: 1in, y: 0.95in), footer: context {
  if here().page() > 1 {
    set text(font: sans, size: 9pt, fill: luma(90))
    let chapters = query(heading.where(level: 1).before(here()))
    if chapters.len() > 0 { chapters.last().body }
    h(1fr)
    counter(page).display()
  }
})
#set text(font: ("Libertinus Serif", "Source Sans Pro"), size: 11pt, lang: "en")
#set par(justify: true, spacing: 1em)
#set smartquote(enabled: false)
#show link: set text(fill: navy)
#show raw: set text(size: 9pt)

#show heading: set text(font: sans, fill: navy, hyphenate: false)
#show heading: set par(justify: false)
#show heading: set block(above: 1.5em, below: 0.8em)
#show heading.where(level: 1): set text(size: 19pt)
#show heading.where(level: 1): it => pagebreak(weak: true) + it
#show heading.where(level: 2): set text(size: 14pt)

#let cover(plain-title, typeset-title, authors, details) = {
  set document(
    title: plain-title,
    author: if authors == "" { () } else { authors },
    description: "Technical memorandum built with stockbook",
    keywords: ("stock assessment", "fisheries"),
  )
  set par(justify: false, spacing: 1.6em)
  set text(font: sans, size: 12pt, hyphenate: false)
  v(1.6in)
  line(length: 100%, stroke: 2pt + navy)
  show title: set text(size: 26pt, fill: navy)
  title(typeset-title)
  line(length: 100%, stroke: 0.6pt + navy)
  block(width: 80%, details)
  show outline.entry.where(level: 1): set block(above: 1.1em)
  show outline.entry.where(level: 1): set text(weight: "bold")
  set text(size: 11pt)
  outline(depth: 2, indent: 1.4em)
}

#let described(source, equation) = {
  set math.equation(alt: source)
  equation
}

#let numbered(number, body) = block({
  set math.equation(numbering: (..) => number)
  body
}, width: 100%)

#let reference(body) = block({
  set par(hanging-indent: 1.5em, justify: false)
  body
})

#let callout(kind, heading, body) = {
  let colour = (error: rgb("b3380c"), warning: rgb("9a6700")).at(kind, default: navy)
  block(width: 100%, breakable: false, inset: (x: 9pt, y: 7pt), fill: colour.lighten(93%), stroke: (left: 2.5pt + colour), {
    set text(font: sans, size: 9.5pt)
    set par(justify: false, spacing: 0.7em)
    par(text(weight: "bold", fill: colour, heading))
    body
  })
}

// Charts are drawn in pixels. One scale for all of them keeps their lettering one size.
// Only one too large for the page, with its caption, is shrunk.
#let chart(path, alt) = context {
  let (width, height) = measure(image(path, alt: alt))
  image(path, alt: alt, width: width * calc.min(1, 6.5in / width, 8.2in / height))
}

#let in-list = state("in-list", false)
#let list-of(kind) = {
  set text(font: sans, size: 9.5pt)
  set par(justify: false)
  in-list.update(true)
  outline(title: none, target: figure.where(kind: kind))
  in-list.update(false)
}

#set figure(gap: 0.7em)
#set figure.caption(separator: h(0.5em))
#show figure.where(kind: table): set figure.caption(position: top)
#show figure.caption: it => block(width: 100%, sticky: it.kind == table, {
  set align(left)
  set par(justify: false, leading: 0.5em)
  set text(font: sans, size: 9.5pt)
  [*#it.supplement #(it.numbering)(0)*#it.separator#it.body]
})

#set table(inset: (x: 6pt, y: 3.2pt), stroke: none, fill: (_, y) => if y > 0 and calc.even(y) { luma(245) })
#set table.hline(stroke: 0.6pt + navy)
#show table: set text(font: sans, size: 9pt, hyphenate: false)
#show table: set par(justify: false, leading: 0.45em)
#show table.cell.where(y: 0): set text(weight: "bold", fill: navy)

// A table breaks across pages only if it is long; its header then repeats. A wide one is turned.
#let exhibit(kind, number, title, notes, columns: 0, id, body) = {
  show: it => if columns > 12 { page(flipped: true, it) } else { it }
  show table: set text(size: 8pt) if columns > 8
  set table(inset: (x: 4pt, y: 3.2pt)) if columns > 8
  let caption = context if in-list.get() { title } else [*#title;.* #notes]
  context {
    let height = if kind == table { measure(body, width: 6.5in).height } else { 0in }
    set table(inset: (x: if columns > 8 { 4pt } else { 6pt }, y: 2.6pt)) if height > 3in
    show figure: set block(breakable: height > 6in, above: 1.4em, below: 1.4em)
    [#figure(body, kind: kind, numbering: (..) => number, caption: caption)#label(id)]
  }
}
