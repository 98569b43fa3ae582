// Swaps each figure's still image for a live chart, drawn from the specification beside it.
// The image stays wherever that fails, and wherever scripts are off.
document.addEventListener("DOMContentLoaded", async () => {
  document.documentElement.dataset.theme = "light"; // the figures are drawn for white paper
  await document.fonts.load('12px "Source Sans Pro"'); // Vega measures text as it lays out
  for (const script of document.querySelectorAll("script[data-chart]")) {
    const image = document.getElementById(script.dataset.chart).querySelector("img");
    const chart = document.createElement("div");
    await vegaEmbed(chart, JSON.parse(script.textContent), { actions: false, renderer: "svg" });
    chart.setAttribute("role", "img");
    chart.setAttribute("aria-label", image.alt);
    chart.firstElementChild.setAttribute("aria-hidden", "true");
    image.replaceWith(chart);
  }
});
