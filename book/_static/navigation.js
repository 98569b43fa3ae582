// The theme's folding arrows in the sidebar have no text for a screen reader to say.
document.addEventListener("DOMContentLoaded", () => {
  for (const arrow of document.querySelectorAll("li.has-children > details > summary")) {
    arrow.setAttribute("aria-label", `Sections of ${arrow.closest("li").querySelector("a").textContent}`);
  }
});
