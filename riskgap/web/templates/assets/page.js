// Conveniences only: the served pages work without any of this.
"use strict";
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

// A file holds every period that it offers.
function switchPeriods(nav) {
  const choices = JSON.parse(nav.dataset.choices);
  const [market, period] = all("select", nav);
  const articles = all("article");
  function show(article) {
    for (const other of articles) other.hidden = other !== article;
    market.value = article.dataset.market;
    period.replaceChildren(...choices[market.value].map((day) => new Option(day || "none", day)));
    period.value = article.dataset.period;
  }
  const ofMarket = () => articles.filter((article) => article.dataset.market === market.value);
  market.addEventListener("change", () => show(ofMarket()[0]));
  period.addEventListener("change", () => show(ofMarket().find((one) => one.dataset.period === period.value)));
  addEventListener("pageshow", () => show(articles.find((article) => !article.hidden)));
}

// Arrow keys change a closed list at every press, so there it waits for Enter.
function submitOnChoice(select) {
  let browsing = false;
  select.addEventListener("keydown", (event) => {
    browsing = event.key !== "Enter";
    if (!browsing && select.selectedOptions[0]?.defaultSelected === false) select.form.requestSubmit();
  });
  select.addEventListener("pointerdown", () => (browsing = false));
  select.addEventListener("change", () => browsing || select.form.requestSubmit());
  addEventListener("pageshow", () => select.form.reset());
}

// Another model's settings would be refused.
function offerOwnSettings(model) {
  function update(event) {
    for (const group of all("[data-models]", model.form)) {
      const faulty = event.type === "pageshow" && group.querySelector("#error");
      group.hidden = group.disabled = !faulty && !group.dataset.models.split(" ").includes(model.value);
    }
  }
  model.addEventListener("change", update);
  addEventListener("pageshow", update);
}

function addRows(button) {
  button.hidden = false;
  button.addEventListener("click", () => {
    const last = button.previousElementSibling;
    const row = last.cloneNode(true);
    for (const input of all("input", row)) input.value = "";
    last.after(row);
    row.querySelector("input").focus();
  });
}

// Both maps list the same banks in the same order.
function exploreMaps(explorer) {
  const maps = all(".map svg", explorer).map((map) => all(".point", map));
  const readout = explorer.querySelector("output");
  const hint = readout.textContent;
  const words = maps[0].map((point) => point.textContent.replace(/: DebtRank \S+$/, ""));
  const mark = (name, chosen) =>
    maps.forEach((points) => points.forEach((point, n) => point.classList.toggle(name, chosen(n))));

  function pointAt(bank) {
    mark("pointed", (n) => n === bank);
    const [actual, benchmark] = maps.map((points) => points[bank]?.textContent);
    readout.textContent = bank < 0 ? hint : actual + (benchmark ? `, and ${benchmark.split(" ").pop()} in the benchmark` : "");
  }

  function neighbour(points, from, [right, down]) {
    const place = (point) => [point.cx.baseVal.value, point.cy.baseVal.value];
    const [x, y] = place(from);
    const costs = points.map(place).map(([px, py]) => {
      const ahead = (px - x) * right + (py - y) * down;
      return ahead > 0 ? ahead + 2 * Math.abs((px - x) * down - (py - y) * right) : Infinity;
    });
    const least = Math.min(...costs);
    return least < Infinity ? points[costs.indexOf(least)] : from;
  }

  const directions = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
  for (const points of maps) {
    const map = points[0].ownerSVGElement;
    let current = points.find((point) => point.matches(".selected")) ?? points[0];
    current.parentNode.tabIndex = 0;
    map.addEventListener("pointerover", (event) => pointAt(points.indexOf(event.target)));
    map.addEventListener("pointerleave", () => pointAt(-1));
    map.addEventListener("keydown", (event) => {
      if (!directions[event.key] || event.altKey) return;
      event.preventDefault();
      current.parentNode.tabIndex = -1;
      current = neighbour(points, current, directions[event.key]);
      current.parentNode.tabIndex = 0;
      current.parentNode.focus();
    });
  }
  explorer.addEventListener("focusin", (event) => {
    const point = event.target.firstElementChild;
    pointAt(Math.max(...maps.map((points) => points.indexOf(point))));
  });
  explorer.querySelector("input[name=bank]").addEventListener("input", (event) => {
    const wanted = folded(event.target.value.trim());
    const found = words.map((text) => wanted !== "" && folded(text).includes(wanted));
    mark("found", (n) => found[n]);
    readout.textContent = wanted ? `Matching banks on the map: ${found.filter(Boolean).length}` : hint;
  });
  // A selection loads the page anew, and the keyboard goes on from where it was.
  if (location.hash === "#map") {
    addEventListener("load", () => explorer.querySelector(".selected")?.parentNode.focus({ preventScroll: true }));
  }
}

all("[data-choices]").forEach(switchPeriods);
all("form.choice select").forEach(submitOnChoice);
all("select[name=model]").forEach(offerOwnSettings);
all("button.add").forEach(addRows);
all(".explorer").forEach(exploreMaps);
all("link[rel=canonical]").forEach((link) => history.replaceState(null, "", link.href + location.hash));
addEventListener("beforeprint", () => all("details:not(.long)").forEach((details) => (details.open = true)));
