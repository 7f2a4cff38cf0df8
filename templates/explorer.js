// The reader's own prior. Values x are on the analysis scale: the log of a ratio, or the effect itself.
(() => {
  "use strict";
  const root = document.currentScript.parentElement;
  const given = JSON.parse(root.dataset.settings), words = given.words;
  const find = (selector) => root.querySelector(selector);
  const oneArm = "events" in given;
  const toX = given.ratio ? Math.log : (value) => value;
  const fromX = given.ratio ? Math.exp : (x) => x;

  function normalBelow(z) {
    if (Math.abs(z) > 8) return z > 0 ? 1 : 0;
    let sum = z;
    for (let term = z, odd = 3; Math.abs(term) > 1e-17 * Math.abs(sum); odd += 2) sum += term *= z * z / odd;
    return Math.min(1, Math.max(0, 0.5 + sum * Math.exp(-z * z / 2) / Math.sqrt(2 * Math.PI)));
  }

  function logGamma(x) {
    if (x < 10) return logGamma(x + 1) - Math.log(x);
    return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + 1 / (12 * x) - 1 / (360 * x ** 3) + 1 / (1260 * x ** 5);
  }

  const normal = (mean, sd) => ({
    mean, sd, ends: [mean - 9 * sd, mean + 9 * sd],
    below: (x) => normalBelow((x - mean) / sd),
    density: (x) => Math.exp(-(((x - mean) / sd) ** 2) / 2) / (sd * Math.sqrt(2 * Math.PI)),
  });

  function beta(a, b) {
    const logBeta = logGamma(a) + logGamma(b) - logGamma(a + b), mean = a / (a + b);
    // The hypergeometric series for the smaller tail, whose terms are all positive.
    function tail(x, p, q) {
      let sum = 1;
      for (let term = 1, k = 0; term > 1e-16 * sum; k++) sum += term *= x * (p + q + k) / (p + 1 + k);
      return sum * Math.exp(p * Math.log(x) + q * Math.log1p(-x) - logBeta) / p;
    }
    return {
      mean, sd: Math.sqrt(mean * (1 - mean) / (a + b + 1)), ends: [0, 1],
      below: (x) => x <= 0 ? 0 : x >= 1 ? 1 : x < (a + 1) / (a + b + 2) ? tail(x, a, b) : 1 - tail(1 - x, b, a),
      density: (x) => x <= 0 || x >= 1 ? 0 : Math.exp((a - 1) * Math.log(x) + (b - 1) * Math.log1p(-x) - logBeta),
    };
  }

  function quantile(belief, chance) {
    let [low, high] = belief.ends;
    for (let step = 0; step < 50; step++) {
      const middle = (low + high) / 2;
      if (belief.below(middle) < chance) low = middle; else high = middle;
    }
    return (low + high) / 2;
  }

  const likelihood = oneArm ? beta(1 + given.events, 1 + given.n - given.events) : normal(given.estimate, given.se);

  function update(centre, spread) {
    if (spread === null) return [null, likelihood];
    if (oneArm) {
      const a = centre * spread, b = spread - a;
      return [beta(a, b), beta(a + given.events, b + given.n - given.events)];
    }
    const mean = toX(centre), share = spread ** 2 / (spread ** 2 + given.se ** 2);
    return [normal(mean, spread), normal(mean + share * (given.estimate - mean), given.se * Math.sqrt(share))];
  }

  const minus = (text) => text.replace(/^-(?=[0.]*$)/, "").replace("-", "−");
  const short = (value) => oneArm ? `${+(100 * value).toPrecision(4)}%` : minus(String(+value.toPrecision(4)));
  const effect = (value) => oneArm ? `${(100 * value).toFixed(1)}%` : minus(value.toFixed(given.decimals));
  function percent(chance) {
    if (chance < 0.001 || chance > 0.999) return chance < 0.5 ? "<0.1%" : ">99.9%";
    return `${(100 * chance).toFixed(chance >= 0.0995 && chance < 0.905 ? 0 : 1)}%`;
  }

  function ticks(low, high, most) {
    if (given.ratio && high - low > 1.1) {
      const decades = Array.from({ length: 41 }, (_, index) => index - 20);
      const sets = [[1, 1.5, 2, 3, 5, 7], [1, 2, 5], [1]].map((steps) =>
        decades.flatMap((power) => steps.map((step) => +`${step}e${power}`)).filter((at) => toX(at) >= low && toX(at) <= high));
      return sets.find((set) => set.length <= most) || sets[2].filter((_, index) => index % Math.ceil(sets[2].length / most) === 0);
    }
    const rough = (fromX(high) - fromX(low)) / most, power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough), first = Math.ceil(fromX(low) / step);
    return Array.from({ length: most + 1 }, (_, index) => (first + index) * step).filter((at) => toX(at) <= high);
  }

  function span(marks) {
    const [least, most] = given.ratio ? [-40, 40] : given.limits;
    return [Math.max(Math.min(...marks), least ?? -Infinity), Math.min(Math.max(...marks), most ?? Infinity)];
  }
  const around = (belief, reach) => [belief.mean - reach * belief.sd, belief.mean + reach * belief.sd];

  function draw(prior, posterior, range) {
    const svg = find("svg"), width = svg.clientWidth || 600, base = 170;
    const [low, high] = span([...around(likelihood, 4), ...around(posterior, 4), ...range, toX(given.null), (prior || posterior).mean]);
    const across = (x) => 14 + (width - 28) * (x - low) / (high - low);
    const xs = [...Array.from({ length: 241 }, (_, step) => low + (high - low) * step / 240),
      ...Array.from({ length: 41 }, (_, step) => posterior.mean + posterior.sd * (step / 5 - 4)), ...range]
      .filter((x) => x >= low && x <= high).sort((one, other) => one - other);
    const top = Math.max(...[posterior, likelihood].map((belief) => belief.density(belief.mean))) * 1.15;
    const points = (belief, at) => at.map((x) => `${across(x)},${base - 165 * Math.min(belief.density(x) / top, 1)}`).join(" ");
    svg.replaceChildren();
    function add(tag, attributes, text = "") {
      const element = svg.appendChild(document.createElementNS(svg.namespaceURI, tag));
      for (const name in attributes) element.setAttribute(name, attributes[name]);
      element.textContent = text;
    }
    const zones = ["inferior", "equivalent", "superior"], edges = [low, ...range, high];
    (given.sign > 0 ? zones : zones.reverse()).forEach((zone, index) => {
      const [from, to] = edges.slice(index), curve = points(posterior, xs.filter((x) => x >= from && x <= to));
      add("polygon", { class: zone, points: `${across(from)},${base} ${curve} ${across(to)},${base}` });
    });
    add("path", { class: "axis", d: `M14,${base}H${width - 14}M${across(toX(given.null))},5V${base}` });
    for (const [name, belief] of Object.entries({ prior, likelihood, posterior })) {
      if (belief) add("polyline", { class: name, points: points(belief, xs) });
    }
    for (const at of ticks(low, high, width < 480 ? 5 : 8)) {
      add("path", { class: "axis", d: `M${across(toX(at))},${base}v4` });
      add("text", { x: across(toX(at)), y: base + 17, "text-anchor": "middle" }, short(at));
    }
    add("text", { x: width / 2, y: base + 35, "text-anchor": "middle" }, words.axis);
    add("text", { x: 0, y: base + 53 }, `‹ ${words.sides[0]}`);
    add("text", { x: width, y: base + (7 * words.sides.join("  ").length > width ? 67 : 53), "text-anchor": "end" }, `${words.sides[1]} ›`);
  }

  const names = ["centre", "spread", "lower", "upper"];
  const box = (name) => find(`[name=${name}]`), slider = (name) => find(`[name=${name}-slider]`);
  const read = (name) => box(name).value === "" ? (box(name).validity.badInput ? NaN : null) : +box(name).value;
  const toSlider = (name) => name === "spread" ? Math.log : toX;

  function objection([centre, spread, lower, upper]) {
    const [least, most] = given.limits;
    const allowed = (value) => value !== null && value > (least ?? -1e12) && value < (most ?? 1e12);
    if (![centre, lower, upper].every(allowed)) {
      return `Each ${words.measure} must be a number${least === null ? "" : ` above ${least}`}${most === null ? "" : ` and below ${most}`}.`;
    }
    if (spread !== null && !(spread >= 1e-12 && spread <= (oneArm ? 1e7 : 1e12))) return "The spread must be above 0, and not enormous.";
    return lower > upper ? "The range must start at its lower value." : "";
  }

  function show() {
    const values = names.map(read), [centre, spread, lower, upper] = values, problem = objection(values);
    const sentence = find(".finding"), cells = root.querySelectorAll(".tiles b");
    find("svg").style.visibility = problem ? "hidden" : "";
    if (problem) {
      sentence.textContent = problem;
      cells.forEach((cell) => { cell.textContent = "–"; delete cell.dataset.value; });
      return;
    }
    const [prior, posterior] = update(centre, spread), range = [lower, upper].map(toX);
    const [under, upTo] = range.map(posterior.below), chances = [under, Math.max(upTo - under, 0), 1 - upTo];
    const [bad, good] = given.sign > 0 ? [lower, upper] : [upper, lower];
    if (given.sign < 0) chances.reverse();
    cells.forEach((cell, zone) => {
      cell.textContent = zone === 1 && lower === upper ? "0%" : percent(chances[zone]);
      cell.dataset.value = chances[zone];
    });
    const summary = [0.5, (1 - given.level) / 2, (1 + given.level) / 2].map((chance) => fromX(quantile(posterior, chance)));
    const belowNull = posterior.below(toX(given.null)), success = given.sign > 0 ? 1 - belowNull : belowNull;
    const [median, from, to] = summary.map(effect);
    sentence.dataset.values = JSON.stringify([...summary, success]);
    sentence.textContent = `With this prior you would now put the ${words.measure} at ${median} (${words.level} interval ${from} to ${to}). `
      + `The chance that ${words.success} is ${percent(success)}.`;
    if (lower !== given.null || upper !== given.null) {
      sentence.textContent += ` The chance is ${percent(chances[2])} that the ${words.measure} is ${words.better} ${short(good)}, `
        + `and ${percent(chances[0])} that it is ${words.worse} ${short(bad)}.`;
    }
    draw(prior, posterior, range);
  }

  function moveSlider(name) {
    const value = read(name);
    slider(name).value = value === null ? slider(name)[oneArm ? "min" : "max"] : toSlider(name)(value);
    slider(name).setAttribute("aria-valuetext", value ?? "flat");
  }
  function set(name, value) {
    box(name).value = value === null ? "" : +value.toPrecision(8);
    moveSlider(name);
  }
  function begin() {
    const start = given.starts[find("select").selectedIndex];
    for (const name of ["centre", "spread"]) set(name, start[name]);
    show();
  }

  const effects = span([...around(likelihood, 5), ...[given.null, ...given.range, ...given.starts.map((start) => start.centre)]
    .flatMap((value) => [toX(value) - 2 * likelihood.sd, toX(value) + 2 * likelihood.sd])]);
  const spreads = (oneArm ? [0.5, 20 * given.n] : [given.se / 10, 20 * given.se]).map(Math.log);
  for (const name of names) {
    const [low, high] = name === "spread" ? spreads : effects, step = (high - low) / 200;
    Object.assign(slider(name), { min: low + step, max: high - step, step });
    const edited = () => {
      if (name === "centre" || name === "spread") find("select").value = "own";
      show();
    };
    box(name).addEventListener("input", () => { moveSlider(name); edited(); });
    slider(name).addEventListener("input", () => {
      const value = +(name === "spread" ? Math.exp : fromX)(+slider(name).value).toPrecision(3);
      box(name).value = value;
      slider(name).setAttribute("aria-valuetext", value);
      // One end of the range pushes the other along.
      if (read("lower") > read("upper") && names.indexOf(name) > 1) set(name === "lower" ? "upper" : "lower", value);
      edited();
    });
  }
  find("select").addEventListener("change", begin);
  window.addEventListener("resize", show);
  root.querySelectorAll(".tiles p").forEach((tile, zone) => { tile.style.order = given.sign * zone; });
  root.hidden = false;
  find("select").selectedIndex = Math.max(given.starts.findIndex((start) => start.spread !== null), 0);
  given.range.forEach((value, end) => set(names[2 + end], value));
  begin();
})();
