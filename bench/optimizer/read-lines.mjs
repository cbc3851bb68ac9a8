// The yardstick: all that Node does to read a file by lines and split them.
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';

let cells = 0;
createInterface({ input: createReadStream(process.argv[2]), crlfDelay: Infinity })
  .on('line', (line) => (cells += line.split(',').length))
  .on('close', () => console.log(cells));
