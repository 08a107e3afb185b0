"use strict";
(() => {
  const choices = JSON.parse(document.querySelector("nav").dataset.choices);
  const market = document.getElementById("market");
  const period = document.getElementById("period");
  const articles = [...document.querySelectorAll("article")];

  function draw() {
    for (const element of document.querySelectorAll("article:not([hidden]) .chart")) {
      const { data, layout } = JSON.parse(element.dataset.chart);
      const size = { width: element.clientWidth, height: element.clientHeight };
      Plotly.react(element, data, { ...layout, ...size }, { displayModeBar: false });
    }
  }

  function show(article) {
    for (const other of articles) other.hidden = other !== article;
    market.value = article.dataset.market;
    period.replaceChildren(...choices[market.value].map((day) => new Option(day, day)));
    period.value = article.dataset.period;
    draw();
  }

  // A file holds every period that it offers; the daemon serves one at a time.
  function choose(wanted) {
    const held = articles.find((article) =>
      Object.entries(wanted).every(([key, value]) => article.dataset[key] === value));
    if (held) show(held);
    else location.search = new URLSearchParams(wanted);
  }

  market.addEventListener("change", () => choose({ market: market.value }));
  period.addEventListener("change", () => choose({ market: market.value, period: period.value }));
  addEventListener("resize", draw);
  addEventListener("pageshow", () => show(articles.find((article) => !article.hidden)));
  for (const [event, printing] of [["beforeprint", true], ["afterprint", false]]) {
    addEventListener(event, () => {
      document.body.classList.toggle("printing", printing);
      if (printing) for (const move of document.querySelectorAll(".moves details")) move.open = true;
      draw();
    });
  }
})();
