// Plays a plan on the map from mission_map.py, and lets the reader pan and zoom that map.
"use strict";

const PLAY_SECONDS = 20;
const AIRCRAFT_PIXELS = 11;
const HEADING_STEP = 0.3; // in the map's units, to either side of an aircraft
const SCALE_BAR_PIXELS = 140; // at most
const MAX_ZOOM_IN = 2000;
const MAX_ZOOM_OUT = 4;
const BUTTON_ZOOM = 1.6;
const WHEEL_ZOOM = 1.25;
const TOOLTIP_OFFSET = 12; // pixels from the pointer
const TOOLTIP_MARGIN = 20; // and from the window's edge
const TAP_PIXELS = 24; // within which a finger means a site

const map = document.getElementById("map");
const tooltip = document.getElementById("tooltip");
const slider = document.getElementById("progress");
const clock = document.getElementById("clock");
const playButton = document.getElementById("play");
const scaleBar = document.getElementById("scale");
const timeline = document.getElementById("timeline"); // null without launch times

// The makespan, and each tour's launch and length, are in the unit of the plan's objective.
const { makespan, speed, startTime, unitLength, unit } = JSON.parse(map.dataset.facts);
const sites = map.querySelectorAll(".site");
const tours = [...map.querySelectorAll(".vehicle")].map(readTour);
const wholeView = readView();
const pointers = new Map(); // where each finger or pressed mouse on the map last was, by its id

let view = wholeView;
let pixelSize = 1; // in the map's units
let lastFrameTime = null; // null unless the plan is playing

function readTour(group) {
  const path = group.querySelector("path");
  const [timeShares, lengthShares] = JSON.parse(group.dataset.shares);
  return {
    path,
    pathLength: path.getTotalLength(),
    aircraft: group.querySelector(".aircraft"),
    launch: Number(group.dataset.launch),
    length: Number(group.dataset.length),
    timeShares,
    lengthShares,
  };
}

function readView() {
  const [left, top, width, height] = map.getAttribute("viewBox").split(" ").map(Number);
  return { left, top, width, height };
}

function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

function lengthText(length) {
  return length.toLocaleString("en", { maximumSignificantDigits: 5 }) + unit;
}

// Playing

function showProgress() {
  const now = makespan * slider.value / slider.max;
  for (const tour of tours) {
    placeAircraft(tour, now);
  }
  timeline?.style.setProperty("--now", `${100 * slider.value / slider.max}%`);
  clock.textContent = clockText(now);
}

function clockText(now) {
  if (!speed) return lengthText(now);
  const seconds = Math.round(now / speed);
  if (startTime === null) return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
  const timeOfDay = new Date(1000 * (startTime + seconds));
  return timeOfDay.toISOString().slice(11, 19);
}

function placeAircraft(tour, now) {
  const flown = Math.max(0, now - tour.launch);
  const timeShare = Math.min(1, flown / tour.length || 0); // a tour may have no length
  const distance = tour.pathLength * lengthShareAt(tour, timeShare);

  const here = tour.path.getPointAtLength(distance);
  const behind = tour.path.getPointAtLength(distance - HEADING_STEP);
  const ahead = tour.path.getPointAtLength(distance + HEADING_STEP);
  const degrees = Math.atan2(ahead.y - behind.y, ahead.x - behind.x) * 180 / Math.PI;
  const size = AIRCRAFT_PIXELS * pixelSize;
  tour.aircraft.setAttribute("transform", `translate(${here.x} ${here.y}) rotate(${degrees}) scale(${size})`);
}

// Returns the share of its path that a tour has covered. In wind, equal times cover unequal ground.
function lengthShareAt({ timeShares, lengthShares }, timeShare) {
  const next = Math.max(1, timeShares.findIndex((share) => share >= timeShare));
  const last = next - 1;
  const fraction = (timeShare - timeShares[last]) / (timeShares[next] - timeShares[last]) || 0;
  return lengthShares[last] + fraction * (lengthShares[next] - lengthShares[last]);
}

function isAtEnd() {
  return Number(slider.value) >= Number(slider.max);
}

function setPlaying(isPlaying) {
  if (isPlaying) {
    playButton.textContent = "Pause";
    lastFrameTime = performance.now();
    requestAnimationFrame(advance);
  } else {
    playButton.textContent = "Play";
    lastFrameTime = null;
  }
}

function advance() {
  if (lastFrameTime === null) return;
  const seconds = (performance.now() - lastFrameTime) / 1000;
  slider.value = Number(slider.value) + slider.max * seconds / PLAY_SECONDS;
  showProgress();
  setPlaying(!isAtEnd());
}

function togglePlaying() {
  if (isAtEnd()) slider.value = 0;
  setPlaying(lastFrameTime === null);
}

// Panning and zooming

function setView(newView) {
  view = newView;
  map.setAttribute("viewBox", `${view.left} ${view.top} ${view.width} ${view.height}`);
  const newPixelSize = 1 / map.getScreenCTM().a;
  if (newPixelSize !== pixelSize) {
    pixelSize = newPixelSize;
    map.style.setProperty("--pixel", pixelSize); // which keeps names and arrows at their size
    for (const site of sites) {
      site.setAttribute("r", site.dataset.size * pixelSize);
    }
  }
  showScale();
  showProgress();
}

// Gives the scale bar the longest round length that fits.
function showScale() {
  const longest = SCALE_BAR_PIXELS * pixelSize * unitLength;
  const power = 10 ** Math.floor(Math.log10(longest));
  const digit = [5, 2, 1].find((candidate) => candidate * power <= longest * 1.000001);
  const length = power * digit;
  scaleBar.style.width = `${length / unitLength / pixelSize}px`;
  scaleBar.textContent = lengthText(length);
}

function viewCentre() {
  return { x: view.left + view.width / 2, y: view.top + view.height / 2 };
}

// Magnifies the map by this factor, about a point that stays where it is.
function zoom(factor, centre = viewCentre()) {
  const minWidth = wholeView.width / MAX_ZOOM_IN;
  const maxWidth = wholeView.width * MAX_ZOOM_OUT;
  const scale = clamp(1 / factor, minWidth / view.width, maxWidth / view.width);
  setView({
    left: centre.x + (view.left - centre.x) * scale,
    top: centre.y + (view.top - centre.y) * scale,
    width: view.width * scale,
    height: view.height * scale,
  });
}

function onMap({ x, y }) {
  return new DOMPoint(x, y).matrixTransform(map.getScreenCTM().inverse());
}

function positionOf(event) {
  return { x: event.clientX, y: event.clientY };
}

function distance(first, second) {
  return Math.hypot(first.x - second.x, first.y - second.y);
}

function zoomAtPointer(event) {
  event.preventDefault();
  zoom(event.deltaY < 0 ? WHEEL_ZOOM : 1 / WHEEL_ZOOM, onMap(positionOf(event)));
}

// One pointer drags the map. Two also zoom it, so that the ground stays under both.
function movePointer(event) {
  const last = pointers.get(event.pointerId);
  if (!last) return;
  const now = positionOf(event);
  const [other] = [...pointers.values()].filter((position) => position !== last);
  pointers.set(event.pointerId, now);

  const share = other ? 0.5 : 1;
  const left = view.left - share * (now.x - last.x) * pixelSize;
  const top = view.top - share * (now.y - last.y) * pixelSize;
  setView({ ...view, left, top });
  if (other && distance(last, other) > 0) {
    const middle = { x: (now.x + other.x) / 2, y: (now.y + other.y) / 2 };
    zoom(distance(now, other) / distance(last, other), onMap(middle));
  }
}

// Tooltips and switches

function showTooltip(element, position) {
  const { label, detail } = element.dataset;
  tooltip.hidden = !label;
  tooltip.textContent = `${label}\n${detail}`;
  tooltip.style.left = "0"; // so that it is measured at its full width
  const maxLeft = innerWidth - tooltip.offsetWidth - TOOLTIP_MARGIN;
  tooltip.style.left = `${Math.min(position.x + TOOLTIP_OFFSET, maxLeft)}px`;
  tooltip.style.top = `${position.y + TOOLTIP_OFFSET}px`;
}

// A finger is far wider than a dot, so it names the nearest site within its reach.
function tappedElement(event) {
  if (!map.contains(event.target)) return event.target;
  let nearest = event.target;
  let least = TAP_PIXELS;
  for (const site of sites) {
    const box = site.getBoundingClientRect();
    const centre = { x: box.x + box.width / 2, y: box.y + box.height / 2 };
    const gap = distance(centre, positionOf(event));
    if (box.width > 0 && gap < least) {
      nearest = site;
      least = gap;
    }
  }
  return nearest;
}

function showOrHideTour(checkbox) {
  document.getElementById(checkbox.dataset.shows).classList.toggle("hidden", !checkbox.checked);
}

// Events

slider.addEventListener("input", showProgress);
playButton.addEventListener("click", togglePlaying);

map.addEventListener("wheel", zoomAtPointer, { passive: false });
map.addEventListener("pointerdown", (event) => pointers.set(event.pointerId, positionOf(event)));
addEventListener("pointermove", movePointer);
addEventListener("pointerup", (event) => pointers.delete(event.pointerId));
addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
addEventListener("beforeprint", () => setView(wholeView));
matchMedia("print").addEventListener("change", () => setView(view));
addEventListener("resize", () => setView(view));
document.getElementById("zoom-in").addEventListener("click", () => zoom(BUTTON_ZOOM));
document.getElementById("zoom-out").addEventListener("click", () => zoom(1 / BUTTON_ZOOM));
document.getElementById("zoom-fit").addEventListener("click", () => setView(wholeView));

addEventListener("pointerover", (event) => {
  if (event.pointerType === "mouse") showTooltip(event.target, positionOf(event));
});
addEventListener("pointerdown", (event) => {
  if (event.pointerType === "mouse") return;
  showTooltip(event.isPrimary ? tappedElement(event) : document.body, positionOf(event));
});
addEventListener("scroll", () => { tooltip.hidden = true; });
for (const checkbox of document.querySelectorAll("[data-shows]")) {
  checkbox.addEventListener("change", () => showOrHideTour(checkbox));
}

setView(wholeView);
