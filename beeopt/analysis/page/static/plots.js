// What the Plotly charts share.
import { colour } from "./dom.js";

/** Plotly reads some tags and entities in any text. */
export const plain = (text) =>
  text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

export function axisStyle(title, more = {}) {
  return {
    title: { text: plain(title), standoff: 8 },
    gridcolor: colour("grid"),
    linecolor: colour("line"),
    zeroline: false,
    automargin: true,
    exponentformat: "e",
    ...more,
  };
}

export function plot(node, traces, layout) {
  const font = { family: getComputedStyle(node).fontFamily, size: 12, color: colour("muted") };
  const shared = {
    font,
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    margin: { l: 8, r: 12, t: 8, b: 8 },
    showlegend: false,
    hovermode: "closest",
    hoverlabel: {
      bgcolor: colour("text"),
      bordercolor: colour("text"),
      font: { ...font, color: colour("card") },
    },
    uirevision: "kept",
    width: node.clientWidth,
    height: node.clientHeight,
    // A finger on a chart should scroll the page.
    ...(matchMedia("(pointer: coarse)").matches ? { dragmode: false } : {}),
  };
  const config = { displayModeBar: false, showTips: false, doubleClick: "autosize" };
  return Plotly.react(node, traces, { ...shared, ...layout }, config);
}
