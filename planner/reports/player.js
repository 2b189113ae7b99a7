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

const map = document.getElementById("map");
const tooltip = document.getElementById("tooltip");
const slider = document.getElementById("progress");
const clock = document.getElementById("clock");
const playButton = document.getElementById("play");
const scaleBar = document.getElementById("scale");
const timeline = document.getElementById("timeline"); // null without launch times

// The makespan, and each tour's launch and length, are in the unit of the plan's objective.
const { makespan, speed, unitLength, unit } = JSON.parse(map.dataset.facts);
const sites = map.querySelectorAll(".site");
const tours = [...map.querySelectorAll(".vehicle")].map(readTour);
const wholeView = readView();

let view = wholeView;
let pixelSize = 1; // in the map's units
let lastDragEvent = null; // null unless the map is being dragged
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
  return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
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

function zoomAtPointer(event) {
  event.preventDefault();
  const onScreen = new DOMPoint(event.clientX, event.clientY);
  const onMap = onScreen.matrixTransform(map.getScreenCTM().inverse());
  zoom(event.deltaY < 0 ? WHEEL_ZOOM : 1 / WHEEL_ZOOM, onMap);
}

function drag(event) {
  if (lastDragEvent === null) return;
  const left = view.left - (event.clientX - lastDragEvent.clientX) * pixelSize;
  const top = view.top - (event.clientY - lastDragEvent.clientY) * pixelSize;
  setView({ ...view, left, top });
  lastDragEvent = event;
}

// Tooltips and switches

function showTooltip(event) {
  const { label, detail } = event.target.dataset;
  tooltip.hidden = !label;
  tooltip.textContent = `${label}\n${detail}`;
  tooltip.style.left = "0"; // so that it is measured at its full width
  const maxLeft = innerWidth - tooltip.offsetWidth - TOOLTIP_MARGIN;
  tooltip.style.left = `${Math.min(event.clientX + TOOLTIP_OFFSET, maxLeft)}px`;
  tooltip.style.top = `${event.clientY + TOOLTIP_OFFSET}px`;
}

function showOrHideVehicle(checkbox) {
  for (const group of map.getElementsByClassName(checkbox.dataset.shows)) {
    group.classList.toggle("hidden", !checkbox.checked);
  }
}

// Events

slider.addEventListener("input", showProgress);
playButton.addEventListener("click", togglePlaying);

map.addEventListener("wheel", zoomAtPointer, { passive: false });
map.addEventListener("pointerdown", (event) => { lastDragEvent = event; });
addEventListener("pointermove", drag);
addEventListener("pointerup", () => { lastDragEvent = null; });
addEventListener("resize", () => setView(view));
document.getElementById("zoom-in").addEventListener("click", () => zoom(BUTTON_ZOOM));
document.getElementById("zoom-out").addEventListener("click", () => zoom(1 / BUTTON_ZOOM));
document.getElementById("zoom-fit").addEventListener("click", () => setView(wholeView));

map.addEventListener("pointerover", showTooltip);
map.addEventListener("pointerleave", () => { tooltip.hidden = true; });
for (const checkbox of document.querySelectorAll("[data-shows]")) {
  checkbox.addEventListener("change", () => showOrHideVehicle(checkbox));
}

setView(wholeView);
