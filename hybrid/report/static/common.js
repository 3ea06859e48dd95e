// What all the other scripts use.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);

// As model/figures.py has it. The number's exact digits are given, so that both round it alike.
function amount(number) {
  const size = Math.abs(number);
  const digits = size && size < 0.01 ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: size >= 1000 ? 0 : 2 };
  return new Intl.NumberFormat("en-US", { ...digits, roundingMode: "halfEven" }).format(number.toFixed(60));
}

// `kind` is "money" or "volume".
function quantity(number, kind) {
  const { text, leads } = data.units[kind];
  if (leads) return `${number < 0 ? "-" : ""}${text}${amount(Math.abs(number))}`;
  return text ? `${amount(number)} ${text}` : amount(number);
}

const titled = (title, kind) => (data.units[kind].text ? `${title} (${data.units[kind].text})` : title);

const dated = (period) => (data.dated ? `${period} (${data.years[period - 1]})` : period);

// Strings among the children become text nodes, so ids and names are never read as markup.
function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

// An entry of a legend.
function swatched(label, style) {
  const swatch = Object.assign(element("i"), { className: "swatch" });
  Object.assign(swatch.style, style);
  return element("li", swatch, label);
}
