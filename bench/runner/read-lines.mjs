// The yardstick: all that Node does to read a file by lines and split them.
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';

const [path, separator] = process.argv.slice(2);
let cells = 0;
createInterface({ input: createReadStream(path), crlfDelay: Infinity })
  .on('line', (line) => (cells += line.split(separator).length))
  .on('close', () => console.log(cells));
