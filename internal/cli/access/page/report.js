"use strict";
const controls = ["find", "can", "only"].map((id) => document.getElementById(id));
const [find, can, only] = controls;
const people = Array.from(document.querySelectorAll("#people tbody tr"), (row) => {
  const parts = row.querySelectorAll("th, th small, .grants");
  return { row, words: Array.from(parts, (part) => part.textContent).join(" ").toLowerCase() };
});

function filter() {
  const wanted = find.value.toLowerCase().split(/\s+/);
  // The options follow the columns, after one option for "any" and two columns of names.
  const column = can.selectedIndex > 0 ? can.selectedIndex + 1 : 0;
  let shown = 0;
  for (const { row, words } of people) {
    row.hidden = !(wanted.every((word) => words.includes(word)) &&
      (!column || row.cells[column].textContent !== "") &&
      (!only.value || row.classList.contains(only.value)));
    shown += row.hidden ? 0 : 1;
  }
  // Paper has no controls, so the count says what was left out.
  const active = controls.filter((control) => control.value).map((control) => control.selectedOptions?.[0].text ?? control.value);
  const count = document.getElementById("shown");
  count.textContent =
    `${shown} of ${people.length} ${count.dataset.rows}` + (active.length ? `, filtered by: ${active.join(", ")}` : "");
}

// A link such as report.html#can=dns:manage opens with that filter.
const preset = new URLSearchParams(location.hash.slice(1));
for (const control of controls) {
  control.addEventListener("input", filter);
  if (preset.has(control.id)) {
    control.value = preset.get(control.id);
    control.dispatchEvent(new Event("input"));
  }
}
