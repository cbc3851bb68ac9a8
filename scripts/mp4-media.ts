import { cachedMedia, ffmpeg } from './ffmpeg.js';

export const MP4_SECONDS = 90;
const VIDEO_BITS_PER_SECOND = 1_600_000;

const FRAGMENTS = '-movflags frag_keyframe+empty_moov';
const COPY = '-i index-last.mp4 -c copy';
/** 32 s: it stops before the next key frame is decoded. */
const SHORT_COPY = `${COPY} -t 31.8`;

/** ffmpeg's arguments for each file. All but the first two are made from `index-last.mp4`. */
const RECIPES = {
  // A small picture padded to a constant rate, with B-frames, an edit list and a key frame every 4 s.
  'index-last.mp4': `-f lavfi -i testsrc=s=128x72:r=12 -f lavfi -i sine=330:r=48000 -t ${MP4_SECONDS}
    -c:v libx264 -preset ultrafast -threads 1 -pix_fmt yuv420p -profile:v main -bf 2 -g 48 -sc_threshold 0
    -b:v ${VIDEO_BITS_PER_SECOND} -maxrate ${VIDEO_BITS_PER_SECOND} -bufsize ${VIDEO_BITS_PER_SECOND / 2}
    -x264-params nal-hrd=cbr:qpmin=20 -c:a aac -aac_coder fast -b:a 32k`,
  'audio.m4a': `-f lavfi -i anoisesrc=r=48000:a=0.1:seed=1 -t ${MP4_SECONDS} -ac 2 -c:a aac -aac_coder fast -b:a 256k`,
  'index-first.mp4': `${COPY} -movflags faststart`,
  'fragments-sidx.mp4': `${COPY} ${FRAGMENTS}+default_base_moof+global_sidx+skip_trailer`,
  // Its offsets count from the file's start, which MediaSource refuses.
  'fragments-mfra.mp4': `${COPY} ${FRAGMENTS}`,
  // No list of fragments, and most of them begin without a key frame.
  'fragments-bare.mp4': `${COPY} -frag_duration 700000 -movflags empty_moov+default_base_moof+skip_trailer`,
  'fragments-apart.mp4': `${SHORT_COPY} ${FRAGMENTS}+separate_moof+omit_tfhd_offset+skip_trailer`,
  'fragments-after-index.mp4': `${SHORT_COPY} -movflags frag_keyframe`,
  'fragments-untimed.mp4': `${SHORT_COPY} -f ismv`,
  'quicktime.mov': SHORT_COPY,
  // The edit list hides the 2.5 s between a key frame and the cut.
  'cut.mp4': `-ss 6.5 ${COPY} -t 10`,
  'short-audio.mp4': '-i index-last.mp4 -itsoffset 3 -t 4 -i audio.m4a -map 0:v -map 1:a -c copy -t 40',
  'short-video.mp4': '-t 6 -i index-last.mp4 -i audio.m4a -map 0:v -map 1:a -c copy -t 40',
  // Smaller than the player's first request.
  'tiny.m4a': '-i audio.m4a -c copy -t 1.5',
  'mpeg4.mp4': '-i index-last.mp4 -t 1 -c:v mpeg4 -an',
};
export type Mp4Name = keyof typeof RECIPES;

/** The directory of the MP4 test files, which are made on first use. */
export const mp4Media = (): Promise<string> =>
  cachedMedia('mp4', ['mp4-media.ts'], async (directory) => {
    for (const [name, args] of Object.entries(RECIPES)) await ffmpeg(directory, `${args} ${name}`);
  });
