// Elements and numbers. Text only ever enters the page as text nodes, never as markup.

export const byId = (id) => document.getElementById(id);

function filled(node, { style, ...attributes }, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  Object.assign(node.style, style);
  node.append(...children);
  return node;
}

export function element(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function shape(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** The items of a description list, from pairs of name and value. */
export function terms(rows) {
  return rows.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]);
}

/** Gives a menu new pairs of value and label. It keeps its choice if that is still there. */
export function setOptions(select, pairs) {
  const { value, options } = select, old = [...options].map((o) => [o.value, o.textContent]);
  if (JSON.stringify(old) === JSON.stringify(pairs)) return;
  select.replaceChildren(...pairs.map(([value, label]) => element("option", { value }, label)));
  if (pairs.some(([other]) => other === value)) select.value = value;
}

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** A real or complex number, or nested lists of them. */
export function format(value, digits = 3) {
  if (Array.isArray(value)) return `[${value.map((item) => format(item, digits)).join(", ")}]`;
  if (value?.re !== undefined) {
    const { re, im } = value;
    return `${format(re, digits)} ${im < 0 ? "−" : "+"}\u00a0${format(Math.abs(im), digits)}j`;
  }
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value), rounded = Number(value.toPrecision(digits));
  const plain = size === 0 || size >= 0.01 && size < 1e5;
  return (plain ? String(rounded) : rounded.toExponential().replace("+", "")).replaceAll("-", "−");
}

/** The least and greatest finite number of some lists; Infinity and -Infinity if there is none. */
export function rangeOf(...lists) {
  let low = Infinity, high = -Infinity;
  for (const list of lists) {
    for (let k = 0; k < list.length; k++) {
      const value = list[k];
      if (value < low && value > -Infinity) low = value;
      if (value > high && value < Infinity) high = value;
    }
  }
  return [low, high];
}
