import fc from 'fast-check';
import { expect, test } from 'vitest';
import { allocateDescriptors, DescriptorTable, Kind } from '../src/engines/direct/tables/descriptor-table.ts';
import { NameHeap } from '../src/engines/direct/tables/name-heap.ts';
import { allocateNodes, NodeField, NodeTable } from '../src/engines/direct/tables/node-table.ts';
import { S_IFDIR, S_IFREG } from '@iofs-ts/linux/constants';

const name = (text) => Buffer.from(`${text}\0`);
const identity = (inode, type = S_IFREG, device = 1) => ({ inodeLow: inode, inodeHigh: 0, device, mount: 0, type });

function makeTable(softLimit = 64, capacity = 256) {
  const nodes = new NodeTable(allocateNodes(softLimit, capacity));
  const root = nodes.intern(identity(2, S_IFDIR));
  const look = (parent, text, who) => {
    const node = nodes.intern(who);
    if (node === 0) return 0;
    nodes.addLookups(node, 1);
    nodes.setName(node, parent, name(text), 0);
    return node;
  };
  const forget = (node) => {
    nodes.addLookups(node, -nodes.addLookups(node, 0));
    nodes.collect(node);
  };
  return { nodes, root, look, forget };
}

test('hard links are one node, and equal inode numbers on two devices are two', () => {
  const { root, look } = makeTable();
  const first = look(root, 'a', identity(7));
  expect(look(root, 'b', identity(7))).toBe(first);
  expect(look(root, 'c', identity(7, S_IFREG, 2))).not.toBe(first);
});

test('a forgotten directory stays while a node below it does, and goes with it', () => {
  const { nodes, root, look, forget } = makeTable();
  const directory = look(root, 'd', identity(3, S_IFDIR));
  const file = look(directory, 'f', identity(4));
  forget(directory);
  expect(nodes.count).toBe(3);
  forget(file);
  expect(nodes.count).toBe(1);
  expect(nodes.isCurrent(file, 0)).toBe(false);
});

test('a directory that seems to have moved below itself keeps its place', () => {
  const { nodes, root, look } = makeTable();
  const outer = look(root, 'outer', identity(3, S_IFDIR));
  const inner = look(outer, 'inner', identity(4, S_IFDIR));
  look(inner, 'outer', identity(3, S_IFDIR));
  expect(nodes.get(outer, NodeField.parent)).toBe(root);
});

test('past the soft limit idle files make room, while directories and open files stay', () => {
  const { nodes, root, look } = makeTable();
  const descriptors = new DescriptorTable(allocateDescriptors(16), nodes);
  const directory = look(root, 'cwd', identity(3, S_IFDIR));
  const open = look(root, 'open', identity(4));
  const idle = look(root, 'idle', identity(5));
  descriptors.add(5, open, Kind.handle);
  for (let inode = 100; inode < 5000; inode++) look(root, `file${inode}`, identity(inode));
  expect(nodes.count).toBe(64);
  expect([directory, open, idle].map((node) => nodes.isCurrent(node, 0))).toEqual([true, true, false]);
});

test('a table full of nodes in use refuses another', () => {
  const { nodes, root, look } = makeTable(8, 32);
  const descriptors = new DescriptorTable(allocateDescriptors(64), nodes);
  for (let fd = 10; fd < 40; fd++) descriptors.add(fd, look(root, `f${fd}`, identity(fd)), Kind.handle);
  expect(nodes.count).toBe(31);
  expect(look(root, 'more', identity(99))).toBe(0);
});

test('names lead to the nodes that a plain map gives, and nothing is left once all are forgotten', () => {
  const step = fc.tuple(fc.boolean(), fc.nat(3), fc.constantFrom('a', 'b', 'c', 'x'.repeat(40)), fc.nat(11));
  fc.assert(
    fc.property(fc.array(step, { maxLength: 80 }), (steps) => {
      const { nodes, root, look, forget } = makeTable();
      const directories = [0, 1, 2, 3].map((index) => look(root, `d${index}`, identity(1000 + index, S_IFDIR)));
      const files = new Map();
      const places = new Map();
      for (const [add, index, text, inode] of steps) {
        for (const [place, holder] of places) if (holder === files.get(inode)) places.delete(place);
        if (add) {
          files.set(inode, look(directories[index], text, identity(inode + 10)));
          places.set(`${index}/${text}`, files.get(inode));
        } else if (files.has(inode)) {
          forget(files.get(inode));
          files.delete(inode);
        }
        expect(nodes.findByName(directories[index]!, name(text), 0)).toBe(places.get(`${index}/${text}`) ?? 0);
        expect(nodes.count).toBe(5 + files.size);
      }
      for (const node of [...directories, ...files.values()]) forget(node);
      expect(nodes.count).toBe(1);
    }),
  );
});

test('the name heap keeps every name whole, reuses freed blocks, and says when it is full', () => {
  fc.assert(
    fc.property(fc.array(fc.stringMatching(/^[ -~]{1,300}$/), { minLength: 1, maxLength: 30 }), (texts) => {
      const heap = new NameHeap(new SharedArrayBuffer(16384));
      const blocks = texts.map((text) => heap.store(name(text), 0));
      heap.free(blocks[0]!);
      expect(heap.store(name(texts[0]), 0)).toBe(blocks[0]);
      texts.forEach((text, index) => expect(heap.equals(blocks[index]!, name(text), 0)).toBe(true));
    }),
  );
  expect(new NameHeap(new SharedArrayBuffer(1200)).store(name('x'.repeat(255)), 0)).toBe(0);
});

test('the cache gives up the descriptor that was used longest ago', () => {
  const { nodes, root, look } = makeTable();
  const descriptors = new DescriptorTable(allocateDescriptors(16), nodes);
  for (const fd of [5, 6, 7]) descriptors.add(fd, look(root, `f${fd}`, identity(fd)), Kind.brief);
  descriptors.retain(5);
  const order: [number, boolean][] = [];
  for (let fd = descriptors.oldest(Kind.brief); fd !== 0; fd = descriptors.oldest(Kind.brief)) {
    descriptors.detach(fd);
    order.push([fd, descriptors.release(fd)]);
  }
  expect(order).toEqual([
    [6, true],
    [7, true],
    [5, false],
  ]);
});
