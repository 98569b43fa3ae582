// Lets a reader go from a risk to its catch, or from a catch to its risks.
document.addEventListener("DOMContentLoaded", () => {
  const percent = (p) => (p < 0.01 ? "under 1%" : p > 0.99 ? "over 99%" : `${Math.round(100 * p)}%`);
  for (const form of document.querySelectorAll("form.explorer")) {
    const { units, first, catches, years } = JSON.parse(form.querySelector("script").textContent);
    const { year, risk, amount, allowed, risks } = form.elements;
    const update = () => {
      const found = years[year.value];
      const limit = found.at_risk[risk.value];
      const held = year.value == first ? `in ${first}` : `each year from ${first} through ${year.value}`;
      allowed.value = limit ? `Catch ${limit} ${held}.` : "No catch on the grid carries that risk.";

      const catch_ = amount.valueAsNumber;
      if (!(catch_ >= catches[0] && catch_ <= catches.at(-1))) {
        risks.value = `Enter a catch from ${catches[0]} to ${catches.at(-1)} (${units}).`;
        return;
      }
      const above = Math.max(catches.findIndex((value) => value >= catch_), 1);
      const part = (catch_ - catches[above - 1]) / (catches[above] - catches[above - 1]);
      const at = (curve) => percent(curve[above - 1] + part * (curve[above] - curve[above - 1]));
      risks.value = `In ${year.value}, the probability of overfishing is ${at(found.p_overfishing)}, and of being overfished ${at(found.p_overfished)}.`;
    };
    form.addEventListener("input", update);
    form.addEventListener("submit", (event) => event.preventDefault());
    update();
  }
});
