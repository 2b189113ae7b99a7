"use strict";
const [map, tooltip, slider, clock, playButton, scaleBar] =
  ["map", "tooltip", "progress", "clock", "play", "scale"].map((id) => document.getElementById(id));
const { makespan, speed, unitLength, unit } = JSON.parse(map.dataset.facts);
const sites = map.querySelectorAll(".site");
const vehicles = [...map.querySelectorAll(".vehicle")].map((group) => ({
  path: group.querySelector("path"),
  drawn: group.querySelector("path").getTotalLength(),
  aircraft: group.querySelector(".aircraft"),
  launch: Number(group.dataset.launch),
  length: Number(group.dataset.length),
  shares: JSON.parse(group.dataset.shares),
}));
const wholeView = map.getAttribute("viewBox").split(" ").map(Number);
const PLAY_SECONDS = 20;
let view = wholeView;
let pixel = 1;
let drag = null;
let lastFrame = null;

const lengthText = (length) => length.toLocaleString("en", { maximumSignificantDigits: 5 }) + unit;

// In wind, equal times cover unequal ground.
function shareDrawn([times, lengths], time) {
  const next = Math.max(1, times.findIndex((other) => other >= time));
  const part = (time - times[next - 1]) / (times[next] - times[next - 1]) || 0;
  return lengths[next - 1] + part * (lengths[next] - lengths[next - 1]);
}

function showProgress() {
  const flown = makespan * slider.value / slider.max;
  for (const { path, drawn, aircraft, launch, length, shares } of vehicles) {
    const along = drawn * shareDrawn(shares, Math.min(1, Math.max(0, flown - launch) / length || 0));
    const [behind, here, ahead] = [-0.3, 0, 0.3].map((step) => path.getPointAtLength(along + step));
    const angle = Math.atan2(ahead.y - behind.y, ahead.x - behind.x) * 180 / Math.PI;
    aircraft.setAttribute("transform", `translate(${here.x} ${here.y}) rotate(${angle}) scale(${11 * pixel})`);
  }
  document.getElementById("timeline")?.style.setProperty("--now", `${100 * slider.value / slider.max}%`);
  const seconds = Math.round(flown / speed);
  clock.textContent = speed ? `${Math.floor(seconds / 60)} min ${seconds % 60} s` : lengthText(flown);
}

function setView(box) {
  view = box;
  map.setAttribute("viewBox", box.join(" "));
  const newPixel = 1 / map.getScreenCTM().a;
  if (newPixel !== pixel) {
    pixel = newPixel;
    sites.forEach((site) => site.setAttribute("r", site.dataset.size * pixel));
  }
  const longest = 140 * pixel * unitLength;
  const power = 10 ** Math.floor(Math.log10(longest));
  const round = power * [5, 2, 1].find((factor) => factor * power <= longest * 1.000001);
  scaleBar.style.width = `${round / unitLength / pixel}px`;
  scaleBar.textContent = lengthText(round);
  showProgress();
}

function zoom(factor, centre = { x: view[0] + view[2] / 2, y: view[1] + view[3] / 2 }) {
  const [left, top, width, height] = view;
  const shrink = Math.min(Math.max(1 / factor, wholeView[2] / 2000 / width), 4 * wholeView[2] / width);
  setView([centre.x + (left - centre.x) * shrink, centre.y + (top - centre.y) * shrink, width * shrink, height * shrink]);
}

function setPlaying(playing) {
  playButton.textContent = playing ? "Pause" : "Play";
  lastFrame = playing ? performance.now() : null;
  if (playing) requestAnimationFrame(advance);
}

function advance() {
  if (lastFrame === null) return;
  const now = performance.now();
  slider.value = Number(slider.value) + slider.max * (now - lastFrame) / 1000 / PLAY_SECONDS;
  showProgress();
  setPlaying(Number(slider.value) < Number(slider.max));
}

map.addEventListener("wheel", (event) => {
  event.preventDefault();
  const centre = new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
  zoom(event.deltaY < 0 ? 1.25 : 0.8, centre);
}, { passive: false });
map.addEventListener("pointerdown", (event) => { drag = event; });
addEventListener("pointerup", () => { drag = null; });
addEventListener("pointermove", (event) => {
  if (!drag) return;
  const [left, top, ...size] = view;
  setView([left - (event.clientX - drag.clientX) * pixel, top - (event.clientY - drag.clientY) * pixel, ...size]);
  drag = event;
});
map.addEventListener("pointerover", ({ target, clientX, clientY }) => {
  tooltip.hidden = !target.dataset.label;
  tooltip.textContent = `${target.dataset.label}\n${target.dataset.detail}`;
  tooltip.style.left = "0";
  tooltip.style.left = `${Math.min(clientX + 12, innerWidth - tooltip.offsetWidth - 20)}px`;
  tooltip.style.top = `${clientY + 12}px`;
});
map.addEventListener("pointerleave", () => { tooltip.hidden = true; });
addEventListener("resize", () => setView(view));
slider.addEventListener("input", showProgress);
playButton.addEventListener("click", () => {
  if (Number(slider.value) >= Number(slider.max)) slider.value = 0;
  setPlaying(lastFrame === null);
});
document.getElementById("zoom-in").addEventListener("click", () => zoom(1.6));
document.getElementById("zoom-out").addEventListener("click", () => zoom(1 / 1.6));
document.getElementById("zoom-fit").addEventListener("click", () => setView(wholeView));
for (const box of document.querySelectorAll("[data-shows]")) {
  box.addEventListener("change", () => {
    for (const group of map.getElementsByClassName(box.dataset.shows)) group.classList.toggle("hidden", !box.checked);
  });
}
setView(wholeView);
