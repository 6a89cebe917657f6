// Views are functions that return a description of elements, and render makes the document match it. Elements that
// stay are kept, so a live update disturbs neither focus nor typing. A string can only ever become a text node.

class Description {
  constructor(tag, props, children) {
    Object.assign(this, { tag, props, children });
  }
}

/**
 * Describes an element: h('td.number', {colspan: 2}, ...children). The props may be left out. A prop is an
 * attribute, except for `key` (an identity among siblings), `on…` (a listener), `style` (an object) and PROPERTIES.
 */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split('.');
  const props = rest[0]?.constructor === Object ? { ...rest.shift() } : {};
  props.class = [...classes, props.class].filter(Boolean).join(' ') || null;
  return new Description(tag, props, rest);
}

const PROPERTIES = new Set(['value', 'checked', 'selected', 'chart']);
const SVG = 'http://www.w3.org/2000/svg';
const rendered = new WeakMap();

/** Makes the children of parent match content: descriptions, text, arrays of those, and blanks, which are skipped. */
export function render(parent, content) {
  const focused = document.activeElement;
  patchChildren(parent, content);
  if (focused?.isConnected && focused !== document.activeElement) focused.focus({ preventScroll: true }); // it was moved
}

const isBlank = (child) => child == null || child === false || child === '';
const identity = (d) => (d instanceof Description ? `${d.tag} ${d.props.key ?? ''}` : 'text');

function patchChildren(parent, content) {
  const spare = Map.groupBy(parent.childNodes, (node) => identity(rendered.get(node)));
  const wanted = [content].flat(Infinity).filter((child) => !isBlank(child));
  const nodes = wanted.map((child) => spare.get(identity(child))?.shift() ?? create(parent, child));
  for (const node of [...spare.values()].flat()) node.remove();
  let next = parent.firstChild;
  nodes.forEach((node, i) => {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
    if (wanted[i] instanceof Description) patchElement(node, wanted[i]);
    else if (node.data !== String(wanted[i])) node.data = wanted[i];
  });
}

function create(parent, child) {
  if (!(child instanceof Description)) return document.createTextNode('');
  return document.createElementNS(child.tag === 'svg' ? SVG : parent.namespaceURI, child.tag);
}

function patchElement(element, description) {
  const before = rendered.get(element)?.props ?? {};
  const { props } = description;
  rendered.set(element, description);
  for (const name of Object.keys({ ...before, ...props })) {
    if (name !== 'key' && props[name] !== before[name]) setProp(element, name, props[name]);
  }
  if (!props.chart) patchChildren(element, description.children); // a chart draws its own
}

function setProp(element, name, value) {
  if (name.startsWith('on')) element[name] = value ?? null;
  else if (name === 'style') setStyle(element.style, value ?? {});
  else if (PROPERTIES.has(name)) element[name] = value ?? '';
  else if (value == null || (value === false && !name.startsWith('aria-'))) element.removeAttribute(name);
  else element.setAttribute(name, value);
}

function setStyle(style, rules) {
  for (const name of [...style]) if (!(name in rules)) style.removeProperty(name);
  for (const [name, value] of Object.entries(rules)) style.setProperty(name, value);
}

let draw = () => {};
let scheduled = false;

/** Names the function that draws the whole window. */
export function onRedraw(f) {
  draw = f;
}

/** Asks for the window to be drawn again, once, when the code that is running has finished. */
export function redraw() {
  if (scheduled) return;
  scheduled = true;
  queueMicrotask(() => {
    scheduled = false;
    draw();
  });
}
