// A link to a cell unfolds its code.
function unfoldLinkedCell() {
  const anchor = document.querySelector(".cell-anchor:target");
  anchor?.nextElementSibling?.querySelector("details")?.setAttribute("open", "");
}
addEventListener("load", unfoldLinkedCell);
addEventListener("hashchange", unfoldLinkedCell);
