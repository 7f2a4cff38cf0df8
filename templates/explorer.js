// The reader's own prior. Values x are on the analysis scale: the log of a ratio, or the effect itself.
// Efficacy is typed in per cent, and its x is minus the log of the ratio, so that the two rise together.
// The second function runs the controls for one comparison, until `signal` ends it; the first chooses which.
((explore) => {
  "use strict";
  const root = document.currentScript.parentElement, chooser = root.querySelector(".comparison");
  let running = new AbortController();
  explore(root, JSON.parse(root.dataset.settings), running.signal);
  chooser?.addEventListener("change", ({ target }) => {
    const { labels, zones, settings } = JSON.parse(chooser.dataset.choices)[target.selectedIndex];
    for (const name of ["centre", "spread", "lower", "upper"]) {
      root.querySelector(`[for=own-${name}]`).textContent = labels[name];
      root.querySelector(`[name=${name}-slider]`).setAttribute("aria-label", labels[name]);
    }
    root.querySelectorAll(".tiles span").forEach((tile, zone) => { tile.textContent = zones[zone]; });
    root.querySelector(".key .likelihood").textContent = settings.words.data;
    const starts = root.querySelector(".start select");
    starts.replaceChildren(...settings.starts.map((start) => new Option(start.name)), starts.lastElementChild);
    running.abort();
    running = new AbortController();
    explore(root, settings, running.signal);
  });
})((root, given, signal) => {
  "use strict";
  const words = given.words;
  const find = (selector) => root.querySelector(selector);
  const oneArm = "events" in given;
  const toX = given.efficacy ? (value) => -Math.log1p(-value / 100) : given.ratio ? Math.log : (value) => value;
  const fromX = given.efficacy ? (x) => -100 * Math.expm1(-x) : given.ratio ? Math.exp : (x) => x;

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

  // The likelihood itself comes as Chebyshev series in the distance from the null value, where larger is better.
  const curve = given.curve, fromEffect = (effect) => given.sign * effect + toX(given.null);
  function logCurve(x) {
    const { edges, series, falls, outside } = curve, effect = given.sign * (x - toX(given.null));
    const inside = Math.min(Math.max(effect, edges[0]), edges[edges.length - 1]);
    const piece = Math.max(edges.findIndex((edge) => edge >= inside) - 1, 0);
    const angle = Math.acos(Math.min(Math.max(2 * (inside - edges[piece]) / (edges[piece + 1] - edges[piece]) - 1, -1), 1));
    const value = series[piece].reduce((sum, term, degree) => sum + term * Math.cos(degree * angle), 0);
    const beyond = falls ? falls[effect < inside ? 0 : 1] * Math.abs(effect - inside) : 0;
    return value - beyond - (outside ? ((effect - outside[0]) / outside[1]) ** 2 / 2 : 0);
  }

  // From a concave log density, on a grid that widens away from its peak.
  function integrated(log) {
    // A rate has limits of its own. Student's t is known only as far as it was tabulated.
    const tabulated = span([curve.edges[0], curve.edges.at(-1)].map(fromEffect));
    const [least, most] = curve.falls ? [-1e14, 1e14] : given.limits.map((limit, end) => limit ?? tabulated[end]);
    let [low, high] = [least, most];
    for (let step = 0; step < 200; step++) {
      const third = (high - low) / 3;
      if (log(low + third) < log(high - third)) low += third; else high -= third;
    }
    const peak = low, top = log(peak), xs = [peak];
    for (const side of [-1, 1]) {
      for (let distance = 1e-14, x = peak, drop = 0; (side < 0 ? x > least : x < most) && drop < 30; distance *= drop > 1e-4 ? 1.004 : 1.1) {
        xs.push(x = Math.min(Math.max(peak + side * distance, least), most));
        drop = top - log(x);
      }
    }
    xs.sort((one, other) => one - other);
    const height = (x) => x < least || x > most ? 0 : Math.exp(log(x) - top);
    const area = (from, to) => (to - from) * (height(from) + 4 * height((from + to) / 2) + height(to)) / 6;
    const sums = [0];
    xs.slice(1).forEach((x, index) => sums.push(sums[index] + area(xs[index], x)));
    const total = sums[sums.length - 1], belief = { ends: [xs[0], xs[xs.length - 1]], density: (x) => height(x) / total };
    belief.below = (x) => {
      const next = xs.findIndex((at) => at > x);
      return next < 0 ? 1 : next === 0 ? 0 : (sums[next - 1] + area(xs[next - 1], x)) / total;
    };
    return { ...belief, peak, mean: quantile(belief, 0.5), sd: (quantile(belief, 0.975) - quantile(belief, 0.025)) / 4 };
  }

  // One that levels off has no finite area, so it can be drawn but is nobody's posterior.
  function exactLikelihood() {
    if (curve.outside || !curve.falls?.includes(0)) return integrated(logCurve);
    const [from, to] = curve.shown.map(fromEffect), sd = Math.abs(to - from) / 4;
    return { improper: true, mean: (from + to) / 2, sd, density: (x) => Math.exp(logCurve(x)) / (4 * sd), peak: fromEffect(curve.falls[0] ? 1e3 : -1e3) };
  }

  const likelihood = oneArm ? beta(1 + given.events, 1 + given.n - given.events)
    : curve ? exactLikelihood() : normal(given.estimate, given.se);

  function update(centre, spread) {
    if (spread === null) return [null, likelihood];
    if (oneArm) {
      const a = centre * spread, b = spread - a;
      return [beta(a, b), beta(a + given.events, b + given.n - given.events)];
    }
    if (curve) return [normal(toX(centre), spread), integrated((x) => logCurve(x) - ((x - toX(centre)) / spread) ** 2 / 2)];
    const mean = toX(centre), share = spread ** 2 / (spread ** 2 + given.se ** 2);
    return [normal(mean, spread), normal(mean + share * (given.estimate - mean), given.se * Math.sqrt(share))];
  }

  const minus = (text) => text.replace(/^-(?=[0.]*$)/, "").replace("-", "−");
  const short = (value) => oneArm ? `${+(100 * value).toPrecision(4)}%` : minus(String(+value.toPrecision(4))) + (given.efficacy ? "%" : "");
  const effect = (value) => oneArm ? `${(100 * value).toFixed(1)}%` : given.efficacy ? `${minus(value.toFixed(1))}%` : minus(value.toFixed(given.decimals));
  function percent(chance) {
    if (chance < 0.001 || chance > 0.999) return chance < 0.5 ? "<0.1%" : ">99.9%";
    return `${(100 * chance).toFixed(chance >= 0.0995 && chance < 0.905 ? 0 : 1)}%`;
  }

  function ticks(low, high, most) {
    if (given.ratio && high - low > 1.1) {
      const decades = Array.from({ length: 41 }, (_, index) => index - 20);
      const sets = [[1, 1.5, 2, 3, 5, 7], [1, 2, 5], [1]].map((steps) =>
        decades.flatMap((power) => steps.map((step) => +`${step}e${power}`))
          .map((ratio) => given.efficacy ? 100 * (1 - ratio) : ratio).filter((at) => toX(at) >= low && toX(at) <= high));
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
    const top = Math.max(...[posterior, likelihood].map((belief) => belief.density(belief.peak ?? belief.mean))) * 1.15;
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
    if (spread === null && likelihood.improper) return "These data set no limit on one side, so a flat prior has no posterior. Give your prior a spread.";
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
    const start = given.starts[find(".start select").selectedIndex];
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
      if (name === "centre" || name === "spread") find(".start select").value = "own";
      show();
    };
    box(name).addEventListener("input", () => { moveSlider(name); edited(); }, { signal });
    slider(name).addEventListener("input", () => {
      const moved = (name === "spread" ? Math.exp : fromX)(+slider(name).value);
      const value = given.efficacy && name !== "spread" ? Math.min(+moved.toFixed(1), 99.9) : +moved.toPrecision(3);
      box(name).value = value;
      slider(name).setAttribute("aria-valuetext", value);
      // One end of the range pushes the other along.
      if (read("lower") > read("upper") && names.indexOf(name) > 1) set(name === "lower" ? "upper" : "lower", value);
      edited();
    }, { signal });
  }
  find(".start select").addEventListener("change", begin, { signal });
  window.addEventListener("resize", show, { signal });
  root.querySelectorAll(".tiles p").forEach((tile, zone) => { tile.style.order = given.sign * zone; });
  root.hidden = false;
  find(".start select").selectedIndex = Math.max(given.starts.findIndex((start) => start.spread !== null), 0);
  given.range.forEach((value, end) => set(names[2 + end], value));
  begin();
});
