// What all the other scripts use.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);

function amount(number) {
  const size = Math.abs(number);
  return number.toLocaleString("en-US", { maximumFractionDigits: size >= 1000 ? 0 : size >= 0.1 ? 2 : 3 });
}

// Strings among the children become text nodes, so ids and names are never read as markup.
function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}
