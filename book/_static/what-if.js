// Moves the priors by reweighting stored draws. advice/reweighting.py gives the method.
document.addEventListener("DOMContentLoaded", () => {
  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const chance = (p) => (p < 0.01 ? "under 1%" : p > 0.99 ? "over 99%" : `${Math.round(100 * p)}%`);
  const rounded = (value, figures) => value.toLocaleString("en-US", { maximumSignificantDigits: figures });
  const element = (tag, ...children) => {
    const made = document.createElement(tag);
    made.append(...children);
    return made;
  };

  // A function from weights that sum to 1, and a probability, to that quantile of these values.
  const quantiles = (values) => {
    const order = Uint32Array.from(values.keys()).sort((a, b) => values[a] - values[b]);
    return (weights, probability) => {
      let reached = 0;
      return values[order.find((draw) => (reached += weights[draw]) >= probability) ?? order.at(-1)];
    };
  };

  for (const form of document.querySelectorAll("form.what-if")) {
    const { needed, risk, words, command, sliders, places } = JSON.parse(form.querySelector("script").textContent);
    const answer = form.querySelector(".answer");
    const biomassAt = places.map((place) => quantiles(place.biomass));
    const limitAt = places.map((place) => place.limit && quantiles(place.limit));

    const weightsFor = (chosen) => {
      const logs = places[0].biomass.map((_, draw) => sum(chosen.map((x) => x.tilt * x.statistic[draw])));
      const highest = logs.reduce((a, b) => Math.max(a, b));
      const weights = logs.map((value) => Math.exp(value - highest));
      const total = sum(weights);
      return weights.map((weight) => weight / total);
    };

    const finding = (place, at, weights) => {
      const share = (name) => sum(place[name].map((holds, draw) => holds * weights[draw]));
      const [low, high] = [share("overfished"), share("overfishing")];
      const verdict = `${low > 0.5 ? "" : "not "}${words.overfished} and ${high > 0.5 ? "" : "not "}${words.overfishing}`;
      const biomass = Math.round(100 * biomassAt[at](weights, 0.5));
      const limit = limitAt[at] && element("strong", `${rounded(limitAt[at](weights, risk), 3)}${words.unit}`);
      return element(
        "p",
        `${place.name} in ${words.year}: `,
        element("strong", verdict),
        `. The chance that it was ${words.overfished} is ${chance(low)}, and that it was ${words.overfishing} ${chance(high)}.`,
        ` Its biomass was ${biomass}% of the level that gives the largest sustainable catch. `,
        ...(limit ? [`${words.limit} is about `, limit, "."] : []),
      );
    };

    const update = () => {
      const chosen = Object.entries(sliders).map(([name, { statistic, steps }]) => {
        const step = steps[form.elements[name].valueAsNumber];
        form.elements[`shown-${name}`].value = step.shown + (step.flags ? "" : ", as assessed");
        form.elements[name].setAttribute("aria-valuetext", step.shown);
        return { statistic, ...step };
      });
      const flags = chosen.map((step) => step.flags).filter(Boolean);
      const weights = weightsFor(chosen);
      const effective = 1 / sum(weights.map((weight) => weight ** 2));
      const refit = element("code", [command, ...flags].join(" "));
      if (flags.length && effective < needed) {
        const why = `Too few draws carry the weight: in effect ${rounded(effective, 2)}, where ${rounded(needed, 2)} are needed.`;
        answer.replaceChildren(element("p", element("strong", why), ` For an answer, refit${words.where}:`), refit);
      } else {
        const exact = flags.length ? [element("p", `To confirm it, refit${words.where}:`), refit] : [];
        answer.replaceChildren(...places.map((place, at) => finding(place, at, weights)), ...exact);
      }
    };

    form.addEventListener("input", update);
    form.addEventListener("reset", () => setTimeout(update)); // the event precedes the reset itself
    form.addEventListener("submit", (event) => event.preventDefault());
    update();
  }
});
