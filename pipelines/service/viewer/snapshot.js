// The picture as a file, with its colour bar where the page has it.
import { element } from "./dom.js";

/** Resolves with a PNG. */
export function snapshotOf(canvas, legend, { colours, names }) {
  const { width, height } = canvas, frame = canvas.getBoundingClientRect();
  const pen = element("canvas", { width, height }).getContext("2d");
  pen.fillStyle = getComputedStyle(document.body).backgroundColor;
  pen.fillRect(0, 0, width, height);
  pen.drawImage(canvas, 0, 0);
  pen.scale(width / frame.width, height / frame.height);
  pen.translate(-frame.left, -frame.top);
  pen.textBaseline = "middle";
  for (const part of legend.querySelectorAll("b, i, span")) {
    const box = part.getBoundingClientRect(), style = getComputedStyle(part);
    if (part.matches("i")) {
      const gradient = pen.createLinearGradient(0, box.bottom, 0, box.top);
      if (!names) colours.forEach((c, k) => gradient.addColorStop(k / (colours.length - 1), c));
      pen.fillStyle = names ? style.backgroundColor : gradient;
      pen.fillRect(box.left, box.top, box.width, box.height);
    } else {
      pen.fillStyle = style.color;
      pen.font = `${style.fontWeight} ${style.fontSize} ${style.fontFamily}`;
      pen.fillText(part.textContent, box.left, box.top + box.height / 2);
    }
  }
  return new Promise((resolve) => pen.canvas.toBlob(resolve));
}
